"""Recording and calculating the demo, through the same steps as any user's files."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from pathlib import Path

import pandas as pd
from django.utils import timezone

from config.demo.commodities import commodity_tables
from config.demo.indices import global_members, methodologies
from config.demo.market import FictionalMarket, Tables, sessions
from config.demo.work import leave_work, missed_dividend
from events import log
from events.errors import Refusal
from events.progress import stage, tracked
from events.reading.files import read_paths
from events.reading.options import ReadOptions
from events.recording.record import record
from events.schemas.access import AUDITOR, CLIENT, COMMITTEE, OPERATIONS
from governance import voting
from governance.accounts import visibility
from governance.accounts.users import SignIn, add_user
from governance.close.daily import close_index
from governance.feeds import folders
from governance.feeds.inbox import receive
from governance.models import Arrival
from indices.catalogue import in_waves
from indices.methodology.phrases import DAY

ORIGIN = log.Origin("demo", "shell", "Fictional demonstration data")
PUBLIC = "AGC22"  # it has back-tested history to mark
FEED = """\
feed: fictional-closes
files: "EOD_*.csv"
kind: prices
column: {date: TradDt, security: Sym, close: ClsPric}
"""
# A proposer has no vote, so a quorum of two takes three members; four eyes take two in operations.
USERS = {
    "operations": OPERATIONS,
    "operations-2": OPERATIONS,
    "committee": COMMITTEE,
    "committee-2": COMMITTEE,
    "committee-3": COMMITTEE,
    "auditor": AUDITOR,
    "client": CLIENT,
}


def record_tables(tables: Tables, documents: dict[str, str] | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        for name, text in (documents or {}).items():
            (folder / f"{name}.yaml").write_text(text, "utf-8")
        record(read_paths([folder], ReadOptions()), ORIGIN)


def deliver(closes: pd.DataFrame) -> None:
    """As a vendor would, under its own headings."""
    path = folders.inbox() / f"EOD_{pd.Timestamp(closes['date'].max()):%Y%m%d}.csv"
    path.parent.mkdir(exist_ok=True)
    closes.rename(columns={"date": "TradDt", "security": "Sym", "close": "ClsPric"}).to_csv(path, index=False)
    folders.enqueue(path, None)  # it is known to be whole, so it need not wait
    for arrival in receive():
        if arrival.outcome == Arrival.Outcome.SET_ASIDE:
            raise Refusal(arrival.notes)


def close_all(say: Callable[[str], None]) -> None:
    for code in tracked([code for wave in in_waves() for code in wave], "Calculating", "indices"):
        outcome = close_index(code)
        say(f"{outcome.headline()} {outcome.message}".strip())


def make_public(code: str) -> None:
    proposal = visibility.propose(code, True, replace(ORIGIN, actor="operations"))
    voting.vote(proposal, "approve", OPERATIONS, replace(ORIGIN, actor="operations-2"))


def load_demo(say: Callable[[str], None]) -> list[SignIn]:
    if log.head().position:
        raise Refusal("The demo needs an empty log. Set INDEXLEDGER_HOME to a new folder to try it.")
    today = timezone.now().date()
    say("Generating a fictional market...")
    # The closes stop short of the last session, so that there is always an opened day to feed with ticks.
    last_session = sessions("XNYS", pd.bdate_range(end=today - DAY, periods=10))[-1].date()
    market = FictionalMarket(today - 900 * DAY, last_session - DAY)
    all_open = reduce(pd.DatetimeIndex.intersection, [*market.open_days.values(), sessions("TARGET", market.days)])
    base, later_base, swap = (all_open[at].date() for at in (125, 200, 330))
    tables = market.tables() | {"members": global_members(market, base, swap)}
    prices = tables["prices"]
    is_last = prices["date"] == prices["date"].max()
    documents = methodologies(base, later_base, after_a_year=swap) | {"feed": FEED}
    record_tables(tables | commodity_tables(market) | {"prices": prices[~is_last]}, documents)
    say("Receiving the last day's closes through the inbox...")
    deliver(prices[is_last])
    close_all(say)
    record_tables({"actions_late": missed_dividend(market)})
    close_all(lambda _: None)
    entitled = {CLIENT: ["G100", "GLOBAG"]}
    sign_ins = [
        add_user(name, role, ORIGIN, entitled.get(role, ()), f"{name}@example.invalid", admin=name == "operations")
        for name, role in USERS.items()
    ]
    with stage("Opening proposals"):
        make_public(PUBLIC)
        leave_work(market, today, say)
    return sign_ins
