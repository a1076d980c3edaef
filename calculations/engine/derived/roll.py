"""What a futures index holds at a close: which contracts, how far rolled, and how much of each."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple, cast

from calculations.engine.errors import CalculationError, NotYetKnown
from calculations.engine.facts import ALWAYS
from calculations.engine.market.calendars import next_open
from calculations.engine.market.market import Market
from events.numbers import ONE, ZERO
from events.schemas.market import Production, Settlement
from indices.methodology.derived import MONTH_LETTERS, Futures
from indices.methodology.phrases import DAY, add_months, days_of_month


class Leg(NamedTuple):
    commodity: str
    contract: str
    roll_weight: Decimal
    year: int  # of its production weight
    quantity: Decimal = ZERO

    @property
    def name(self) -> str:
        return f"{self.commodity} {self.contract}"


def contract_held(letters: str, month: dt.date) -> str:
    """The first later month with that month's letter: H in December 2023 is 2024-03."""
    number = MONTH_LETTERS.index(letters[month.month - 1]) + 1
    year = month.year if number > month.month else month.year + 1
    return f"{year}-{number:02}"


class Roll:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._business_days: dict[tuple[dt.date, str], list[dt.date]] = {}

    def settlement(self, commodity: str, contract: str, day: dt.date) -> Settlement:
        for since in (self._market.since, ALWAYS):
            own = self._market.facts.rows(Settlement, since).by("commodity", "contract").get((commodity, contract))
            if own and (found := own.latest(day)):
                return found
        raise NotYetKnown(f"There is no settlement of {commodity} {contract} on or before {day}.")

    def production(self, commodity: str, year: int) -> Production:
        for row in self._market.facts.rows(Production).by("commodity", "year").get((commodity, year), ()):
            return row
        raise CalculationError(
            f"There is no production weight of {commodity} for {year}. Record it in a production file."
        )

    def is_disrupted(self, commodity: str, day: dt.date) -> bool:
        that_day = self._market.facts.rows(Settlement, min(day, self._market.since)).by("commodity", "date")
        return any(settlement.disrupted for settlement in that_day.get((commodity, day), ()))

    def _month(self, rules: Futures, day: dt.date) -> list[dt.date]:
        if (key := (day.replace(day=1), rules.calendar)) not in self._business_days:
            self._business_days[key] = list(filter(self._market.calendars.business_days(rules), days_of_month(day)))
        return self._business_days[key]

    def _legs(self, rules: Futures, commodity: str, day: dt.date) -> list[Leg]:
        """Where the roll stood on the commodity's last clean day: on the 7th business day, 40% old and 60% new."""
        while self.is_disrupted(commodity, day):
            day = next_open(day, self._market.calendars.business_days(rules), -DAY)
        number = sum(business_day <= day for business_day in self._month(rules, day))
        rolled = min(max(Decimal(number - rules.roll.first_day + 1) / rules.roll.days, ZERO), ONE)
        letters = rules.contracts[commodity]
        outgoing_year = day.year - 1 if day.month == 1 else day.year
        outgoing = Leg(commodity, contract_held(letters, day), 1 - rolled, outgoing_year)
        incoming = Leg(commodity, contract_held(letters, add_months(day, 1)), rolled, day.year)
        return [leg for leg in (outgoing, incoming) if leg.roll_weight]

    def _reweighting(self, rules: Futures, year: int) -> Decimal:
        """Σ new weight × price ÷ Σ old weight × price, on the outgoing contracts, on the eve of January's roll."""
        january = dt.date(year, 1, 1)
        eve = next_open(
            self._month(rules, january)[rules.roll.first_day - 1], self._market.calendars.business_days(rules), -DAY
        )
        prices = {
            name: self.settlement(name, contract_held(letters, january), eve).price
            for name, letters in rules.contracts.items()
        }
        new, old = (
            sum((self.production(name, of).weight * prices[name] for name in prices), ZERO) for of in (year, year - 1)
        )
        if new <= 0 or old <= 0:
            raise CalculationError(f"The production weights of {year - 1} or {year} are worth nothing on {eve}.")
        return new / old

    def position(self, day: dt.date) -> list[Leg]:
        rules = cast(Futures, self._market.versions.on(day))
        legs = [leg for commodity in sorted(rules.contracts) for leg in self._legs(rules, commodity, day)]
        years = {leg.year for leg in legs}
        divisors = {max(years): self._reweighting(rules, max(years))} if len(years) > 1 else {}
        merged: dict[str, Leg] = {}
        for leg in legs:
            quantity = leg.roll_weight * self.production(leg.commodity, leg.year).weight / divisors.get(leg.year, ONE)
            same = merged.get(leg.name, leg._replace(roll_weight=ZERO))
            merged[leg.name] = leg._replace(
                roll_weight=same.roll_weight + leg.roll_weight, quantity=same.quantity + quantity
            )
        return [leg for leg in merged.values() if leg.quantity]
