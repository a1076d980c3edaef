"""Changes to facts, said in words."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal

from events.numbers import EXACT, ZERO, counted, percent, plain
from events.schemas.actions import ACTIONS, Action
from events.schemas.decisions import ExtraReview, Incident, MemberChange, PortfolioRow, ReviewException, Treatment
from events.schemas.feeds import Feed
from events.schemas.market import (
    Attribute,
    CheckPrice,
    FxQuote,
    InterestRate,
    Production,
    Security,
    Session,
    Settlement,
    ShareRecord,
    TaxRate,
)
from events.schemas.payloads import Payload
from events.schemas.prices import Close, PricesRecorded, from_millionths
from events.schemas.rows import KINDS, Row, Rows, Withdrawn
from events.words import spoken, spoken_names
from indices.schemas import CalendarYear, Cessation, MethodologyRecord, ReviewOutcome

_KINDS = {
    "methodologies": "methodology",
    "cessations": "cessation",
    "members": "membership",
    "treatments": "treatment",
    "exceptions": "review_exception",
    "extra_reviews": "extra_review",
    "portfolios": "portfolio",
    "feeds": "feed",
    "actions": "action",
    "incidents": "incident",
}
KINDS_OF_CHANGE = ("launch", *_KINDS.values(), "correction")
_SESSIONS = {"open": "is open", "closed": "is closed", "disrupted": "is disrupted", "failed": "fails to open"}
_INCIDENTS = {
    "early_close": "closes early",
    "failed_to_open": "fails to open",
    "not_published": "is not published",
    "price_override": "has its close overridden",
}
_PRICE_SOURCES = {
    "close": "the exchange's close",
    "last_trade": "the last trade",
    "previous_close": "the previous close",
    "judgment": "judgment",
}
_TREATMENTS = {
    "drop_value": "dropping the value",
    "keep_weight": "keeping the weight",
    "add_child": "adding the new company",
    "subscribe": "subscribing",
    "drop": "dropping the security",
    "issue_shares": "adding the shares that the acquirer issues",
    "keep_shares": "keeping the acquirer's shares as they are",
    "default": "the usual treatment",
}
_NAMES = {*KINDS, *ACTIONS, *_INCIDENTS, *_PRICE_SOURCES, *_TREATMENTS, "let_stand"}
_NAMES |= {column for kind in KINDS.values() for column in kind.columns()}


def without_internal_names(text: str) -> str:
    """For what is stored as text. Only our own names: a file, a user or an index may have an underscore too."""
    return spoken_names(text, only=_NAMES)


def reworded(text: str, payloads: Sequence[Payload], most: int) -> str:
    """Earlier releases stored some facts as their columns: "fx: date 2024-03-05, base EUR, ..."."""
    for row in [row for payload in payloads if isinstance(payload, Rows) for row in payload.rows[:most]][:most]:
        text = text.replace(f"{row.KIND}: {row.describe()}", sentence(row))
    return without_internal_names(text)


def _percent(fraction: Decimal) -> str:
    """With every digit: a sentence stands for the fact."""
    return f"{plain(fraction.scaleb(2, EXACT))}%"


def _listing(row: Security) -> str:
    text = f"{row.security} is {row.name}, listed on {row.exchange} in {row.currency}"
    details = {
        "country": row.country,
        "company": row.company,
        "type": row.type,
        "series": row.series,
        "ISIN": row.isin,
        "ticker": row.ticker,
    }
    if given := ", ".join(f"{name} {value}" for name, value in details.items() if value):
        text += f" ({given})"
    return f"{text}, from {row.date}" if row.date else text


def _market_fact(row: Row) -> str | None:
    match row:
        case Action():
            return f"{row.security} {spoken(row.action)}, ex {row.ex_date}: {row.in_words()}"
        case Security():
            return _listing(row)
        case Close():
            return f"{row.security} closed at {plain(row.close)} on {row.date}"
        case CheckPrice():
            return f"A second source has {row.security} closing at {plain(row.close)} on {row.date}"
        case FxQuote():
            when = f"on {row.date}" if row.tenor == "spot" else f"one month forward, on {row.date}"
            source = f", according to {row.source}" if row.source else ""
            return f"1 {row.base} is {plain(row.rate)} {row.quote} {when}{source}"
        case ShareRecord():
            figures = [counted(row.shares, "share")] if row.shares else []
            if row.iwf:
                figures.append(f"a free float of {_percent(row.iwf)}")
            return f"{row.security} has {' and '.join(figures)} from {row.date}"
        case Attribute():
            return f"The {spoken(row.name)} of {row.security} is {row.value or 'blank'} from {row.date}"
        case TaxRate():
            table = f", in the table {row.table}" if row.table else ""
            return f"Dividends from {row.country} are taxed at {_percent(row.rate)} from {row.date}{table}"
        case Session():
            return f"{row.calendar} {_SESSIONS[row.status]} on {row.date}"
        case Settlement():
            how = ", in a disrupted market" if row.disrupted else ""
            return f"The {row.contract} contract of {row.commodity} settled at {plain(row.price)} on {row.date}{how}"
        case Production():
            return f"{row.commodity} has a production weight of {plain(row.weight)} for {row.year}"
        case InterestRate():
            return f"The interest rate {row.name} is {_percent(row.rate)} a year on {row.date}"
        case CalendarYear():
            extra = f", and open on {counted(len(row.open), 'weekend day')}" if row.open else ""
            return f"In {row.year}, {row.calendar} is closed on {counted(len(row.closed), 'weekday')}{extra}"
        case Feed():
            url, due = (row.settings.get(key) or {} for key in ("fetch", "expected"))
            how = f"are fetched from {url['url']}" if url else "arrive in its inbox"
            when = f", and are due by {due['by']} {due.get('timezone', 'UTC')}" if due else ""
            return f"The files of the feed {row.name} {how}{when}"
    return None


def _decision(row: Row) -> str | None:
    match row:
        case MemberChange():
            terms = f" at a price of {plain(row.price)}" if row.price is not None else ""
            if row.weight:
                terms += f" with a weight of {percent(row.weight)}"
            verb = "joins" if row.change == "add" else "leaves"
            return f"{row.security} {verb} {row.index} at the open of {row.date}{terms}"
        case Treatment():
            how = f" by {_TREATMENTS.get(row.treatment, spoken(row.treatment))}" if row.treatment else ""
            if row.date:
                how += f", from {row.date}"
            return f"{row.index} applies the {spoken(row.action)} of {row.security}, ex {row.ex_date}{how}"
        case ReviewException(change="move"):
            return f"The {row.review} review of {row.index} takes effect after the close of {row.date}"
        case ReviewException():
            return f"The {row.review} review of {row.index} {row.change}s {row.security}, whatever the rules say"
        case ExtraReview():
            members = f"selects its members on {row.select}" if row.select else "keeps its members"
            return (
                f"An extra review of {row.index} {members}, weighs them on {row.weigh or row.date} "
                f"and takes effect after the close of {row.date}"
            )
        case PortfolioRow():
            size = f"{plain(row.shares)} shares" if row.shares is not None else percent(row.weight or ZERO, 4)
            return f"{row.index} holds {row.security} after the close of {row.effective}: {size}, as of {row.day}"
        case Cessation():
            return f"{row.index} ceases after the close of {row.date}"
        case MethodologyRecord():
            return (
                f"{row.index} changes its methodology on {row.date}"
                if row.date
                else f"{row.index} starts, as {row.rules['name']}"
            )
        case ReviewOutcome():
            return (
                f"The {row.review} review of {row.index} gives it {counted(len(row.securities), 'member')} "
                f"after the close of {row.effective}"
            )
        case Incident():
            subject = {"not_published": row.index, "price_override": row.security}.get(row.incident, row.calendar)
            source = "" if row.incident == "not_published" else f"; price source: {_PRICE_SOURCES[row.price_source]}"
            return f"{subject} {_INCIDENTS[row.incident]} on {row.date}{source}"
    return None


def sentence(row: Row) -> str:
    """One fact of any kind, with no full stop: "1 EUR is 1.08 USD on 2024-03-05"."""
    said = _market_fact(row) or _decision(row)
    assert said, f"No words for {row.KIND}"
    return said


def _cancellation(row: Row) -> str:
    decision = _decision(row)
    return f"Cancel the decision “{decision}”" if decision else f"Cancel {sentence(row)}"


def sentences(payloads: Sequence[Payload], most: int) -> tuple[list[str], int]:
    """The first few changes in words, and how many there are."""
    lines, count = list[str](), 0
    for payload in payloads:
        if isinstance(payload, PricesRecorded):
            count += len(payload.securities)
            pairs = zip(payload.securities[: most - len(lines)], payload.close_millionths, strict=False)
            lines += [f"{id_} closed at {plain(from_millionths(close))} on {payload.date}" for id_, close in pairs]
        elif isinstance(payload, Rows):
            count += len(payload.rows)
            say = _cancellation if isinstance(payload, Withdrawn) else sentence
            lines += map(say, payload.rows[: most - len(lines)])
    return lines, count


def title_of(payloads: Sequence[Payload]) -> str:
    lines, count = sentences(payloads, 1)
    return lines[0][:200] + (f" (and {count - 1:,} more)" if count > 1 else "")


def kind_of(payloads: Sequence[Payload]) -> str:
    rows = [payload.rows[0] for payload in payloads if isinstance(payload, Rows)]
    if any(isinstance(row, MethodologyRecord) and row.day == dt.date.min for row in rows):
        return "launch"
    prices = any(isinstance(payload, PricesRecorded) for payload in payloads)
    kinds = {row.KIND for row in rows} - ({"incidents"} if prices else set())
    return next((name for kind, name in _KINDS.items() if kind in kinds), "correction")
