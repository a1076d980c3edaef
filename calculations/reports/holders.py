"""A security's weight in the indices that hold it, without replaying any of them."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

import orjson
from django.db.models import Max, QuerySet

from calculations.engine.market.market import Market
from calculations.facts.stored import StoredFacts
from calculations.models import HoldingSpan, Progress, SavedState
from calculations.replays.checkpoints import checksum_of
from events.errors import Refusal
from events.models import Roster
from events.numbers import EXACT
from indices.catalogue import versions_by_code

STALEST = dt.timedelta(60)  # valuing an older day would load every close since


class Weight(NamedTuple):
    day: dt.date
    fraction: Decimal


def holdings_of(security: str) -> QuerySet[HoldingSpan]:
    """One for each index that held it at its last close, and has not ceased."""
    ceased = Progress.objects.filter(status=Progress.Status.CEASED).values("index")
    return HoldingSpan.objects.filter(security=security, until=None).exclude(index__in=ceased).order_by("index")


def _market_values(code: str) -> tuple[dt.date, dict[str, str]] | None:
    """From the newest checkpoint: that of the last close, except between a review's selection and its weighing."""
    saved = SavedState.objects.filter(index=code).order_by("-day").first()
    if saved is None or saved.checksum != checksum_of(code, saved.day, saved.state):
        return None
    # They follow the holdings, which take far longer to decode.
    return saved.day, orjson.loads("{" + saved.state[saved.state.rindex('"values":{') :])["values"]


def weights_of(security: str, codes: Sequence[str]) -> dict[str, Weight]:
    """Index shares × price × FX ÷ the index's market value, by the corrected facts. Those not known are left out."""
    if not codes:
        return {}
    facts = StoredFacts(Progress.objects.filter(index__in=codes).aggregate(last=Max("position"))["last"])
    newest = Roster.objects.filter(position__lte=facts.position).aggregate(last=Max("date"))["last"] or dt.date.min
    valued = {code: found for code in codes if (found := _market_values(code)) and newest - found[0] <= STALEST}
    versions, weights = versions_by_code(valued), {}
    for code, (day, values) in sorted(valued.items(), key=lambda item: item[1][0]):  # so that closes are loaded once
        spans = HoldingSpan.objects.filter(index=code, security=security, first_day__lte=day)
        if span := spans.filter(until=None).first() or spans.filter(until__gt=day).first():
            market, rules = Market(facts, code, day, versions[code]), versions[code].on(day)
            try:
                with localcontext(EXACT):
                    fx = market.fx.rate(market.currency_of(security), rules.currency, day, rules.fx_source())
                    value = Decimal(span.index_shares) * market.prices.price(security, day) * fx
                    weights[code] = Weight(day, value / Decimal(values[rules.currency]))
            except Refusal:  # a fact has gone since, and the index's own page says which
                continue
    return weights
