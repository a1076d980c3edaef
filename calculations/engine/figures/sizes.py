"""Which securities are live at a close, and what they are worth in the index's first currency."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property

from calculations.engine.facts import ALWAYS
from calculations.engine.market.market import Market
from events.numbers import ZERO

Numbers = Sequence[Decimal | None]  # one for each of some securities. None is no value


class Sizes:
    def __init__(self, market: Market, day: dt.date) -> None:
        self.market, self.day = market, day
        self._caps: dict[str, Decimal | None] = {}
        self._iwfs: dict[str, Decimal] = {}

    def live(self, securities: Sequence[str]) -> list[str]:
        """Those that have a price and have not ended."""
        market, day, closes = self.market, self.day, self.market.prices.closes
        with_actions = market.actions.capital_changes(ALWAYS).by("security")
        going = [id_ for id_ in securities if id_ not in with_actions or not market.actions.removal(id_, day)]
        latest = closes.latest[closes.row_at(day), closes.columns(going)].tolist()
        followers = market.prices.followers
        return [
            id_
            for id_, close in zip(going, latest, strict=True)
            if (close and id_ not in followers)
            or market.prices.last_close(id_, day)
            or market.actions.succession_to(id_, day)
        ]

    @cached_property
    def companies(self) -> dict[str, str]:
        """A security with no `company` is its own."""
        listed = list(self.market.currencies)
        named = self.market.fields(listed, "company", self.day)
        return {security: company or security for security, company in zip(listed, named, strict=True)}

    @cached_property
    def _share_classes(self) -> dict[str, list[str]]:
        """For each listing of a company that has several, all of them."""
        listings: dict[str, list[str]] = {}
        if len(set(self.companies.values())) < len(self.companies):
            for security, company in self.companies.items():
                listings.setdefault(company, []).append(security)
        return {security: own for own in listings.values() if len(own) > 1 for security in own}

    def listing_caps(self, securities: Sequence[str]) -> Numbers:
        if new := [security for security in securities if security not in self._caps]:
            counts, iwfs = self.market.shares.of_all(self.live(new), self.day)
            units = self.market.unit_values(list(counts), self.day) if counts else {}
            self._caps |= dict.fromkeys(new) | {security: count * units[security] for security, count in counts.items()}
            self._iwfs |= iwfs
        return [self._caps[security] for security in securities]

    def market_caps(self, securities: Sequence[str]) -> Numbers:
        caps = list(self.listing_caps(securities))
        if classes := self._share_classes:
            self.listing_caps(sorted({other for security in securities for other in classes.get(security, ())}))
            for at, security in enumerate(securities):
                if security in classes:
                    caps[at] = sum(filter(None, self.listing_caps(classes[security])), ZERO) or None
        return caps

    def float_caps(self, securities: Sequence[str]) -> Numbers:
        caps = zip(securities, self.listing_caps(securities), strict=True)
        return [cap and cap * self._iwfs[security] for security, cap in caps]
