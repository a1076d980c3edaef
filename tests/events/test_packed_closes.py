"""Large batches of closes are stored packed, and are the same facts."""

import datetime as dt
import json

from hypothesis import given
from hypothesis import strategies as st

from events.models import Event, PackedCloses
from events.schemas.chain import Entry, canonical
from events.schemas.closes import DayCloses
from events.schemas.payloads import decode, stored_form
from events.schemas.prices import PACKED_FROM, PricesRecorded
from events.tables.search import EventFilter
from tests.support.ledger import rules

IDS = [f"S{number}" for number in range(PACKED_FROM)]
SECURITIES = "security,name,exchange,currency\n" + "\n".join(f"{id_},{id_},XNYS,USD" for id_ in [*IDS, "S"])


def prices(day, close):
    return "date,security,close,volume\n" + "\n".join(
        f"2024-03-0{day},{id_},{close},{n or ''}" for n, id_ in enumerate(IDS)
    )


@given(
    st.lists(st.tuples(st.integers(1, 10**14), st.integers(-1, 10**18 - 1)), min_size=1),
    st.sampled_from([1, 100, 10_000]),
)
def test_any_closes_and_volumes_come_back(cells, unit):
    cells = (cells * PACKED_FROM)[:PACKED_FROM]
    closes, volumes = [close * unit for close, _ in cells], [volume for _, volume in cells]
    payload = PricesRecorded(dt.date(2024, 3, 4), ["Société", *IDS[1:]], closes, volumes, replaces=True)
    version, text = stored_form(payload)
    assert version == 2
    assert decode(Entry(1, payload.TYPE, version, None, None, "", "", "", "", "", None, text)) == payload
    assert DayCloses.of_packed(1, text).closes.tolist() == closes


def test_packed_days_are_corrected_searched_verified_and_rebuilt(ledger):
    ledger.run(
        "record",
        ledger.files(securities=SECURITIES, a=prices(4, 10), b=prices(5, 11), t=rules(weighting="{scheme: price}")),
    )
    ledger.run(
        "record", ledger.files(prices="date,security,close\n2024-03-05,S7,13"), "--correct", "--reason", "Mistyped"
    )
    assert list(
        Event.objects.filter(type="prices.recorded").order_by("position").values_list("version", flat=True)
    ) == [2, 2, 1]
    assert PackedCloses.objects.count() == 1
    assert ledger.calculated("T") == [1000, 1101]  # 200 × 11 + 2, on 2,000
    for command in ("verify", "rebuild"):
        ledger.run(command)
    assert [(row["close"], row["volume"]) for row in ledger.run("facts", "prices", "--security", "S7").rows] == [
        ("10", "7"),
        ("13", "7"),
    ]
    priced = Event.objects.filter(type="prices.recorded")
    assert [EventFilter(security=id_).apply(priced).count() for id_ in ("S7", "S8", "S")] == [3, 2, 0]


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


@given(values | st.text(st.characters(max_codepoint=128)))
def test_canonical_json_is_what_the_standard_library_writes(value):
    assert canonical(value) == json.dumps(value, sort_keys=True, separators=(",", ":"))
