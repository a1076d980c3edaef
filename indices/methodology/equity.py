"""The rules of an equity index."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from indices.methodology.common import Methodology, Review, ScheduleRule, Uses
from indices.methodology.selection import (
    Candidates,
    Committee,
    Selection,
)
from indices.methodology.values import IndexCode, Section, Share, later_key, require
from indices.methodology.weighting import Weighting

Weekday = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"]


class Treatments(Section):
    spin_off: Literal["drop_value", "keep_weight", "add_child"] = "drop_value"
    rights: Literal["subscribe", "keep_weight", "drop_value"] = "subscribe"
    acquisition: Literal["drop", "issue_shares", "keep_shares"] = "drop"


class ShareChanges(Section):
    at_once_from: Share | None = None
    otherwise: ScheduleRule | None = None
    iwf: ScheduleRule | None = None


class Dividends(Section):
    reinvest: Literal["close", "open"] = "close"
    tax_table: str = ""
    pay_date_countries: list[Annotated[str, AfterValidator(str.upper)]] = []
    tax_special: bool = later_key(False)

    @property
    def taxed(self) -> set[str]:
        return {"dividend", "special_dividend"} if self.tax_special else {"dividend"}


class Equity(Methodology):
    kind: Literal["equity"]
    returns: list[Literal["price", "total", "net"]] = Field(min_length=1)  # type: ignore[assignment]
    parent: IndexCode | None = None
    selection: Selection = Field(default_factory=Selection)
    committee: Committee | None = later_key(None)
    candidates: Candidates | None = None
    weekly_update: Weekday | None = later_key(None)
    weighting: Weighting | None = None
    reviews: list[Review] = []
    actions: Treatments = Field(default_factory=Treatments)
    share_changes: ShareChanges | None = None
    dividends: Dividends = Field(default_factory=Dividends)

    @property
    def scheme(self) -> str | None:
        return self.weighting.scheme if self.weighting else None

    @property
    def universe(self) -> str | None:
        return self.selection.universe.members_of if self.selection.universe else None

    def fields_named(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        """Each field that selection and weighting read, with the path of the key that names it."""
        for number, screen in enumerate(self.selection.screens):
            yield ("selection", "screens", number, "field"), screen.field
        if rank := self.selection.rank:
            yield ("selection", "rank", "by"), rank.by
            if rank.per:
                yield ("selection", "rank", "per"), rank.per
        if self.weighting and self.weighting.groups:
            yield ("weighting", "groups", "by"), self.weighting.groups.by

    @cached_property
    def uses(self) -> Uses:
        fields = {name for _, name in self.fields_named()}
        sizes = fields | {self.scheme}
        follows_records = self.share_changes is not None and self.scheme != "price"
        if "market_cap" in fields or (self.committee and self.committee.companies):
            fields.add("company")
        if "net" in self.returns or self.dividends.pay_date_countries:
            fields.add("country")
        if not self.universe and not self.parent:
            fields.add("type")
        reads_float = not sizes.isdisjoint({"float_cap", "float_turnover"})
        return Uses(
            dividends=set(self.returns) != {"price"},
            shares=reads_float or "market_cap" in sizes or follows_records,
            iwf=reads_float or (follows_records and self.scheme != "market_cap"),
            tax_tables=frozenset([self.dividends.tax_table] if "net" in self.returns else []),
            fields=frozenset(fields),
        )

    def built_on(self) -> set[str]:
        return {code for code in (self.parent, self.universe) if code}

    def review_rules(self) -> list[Review]:
        return self.reviews

    def _needs_base_value(self) -> bool:
        return not self.base.divisor

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.base.divisor:
            require(not self.base.value, "base", "takes a value or a divisor, not both")
            require(self.start == self.base.date, "first_value_date", "needs a base value, not a divisor")
        if self.committee:
            require(not self.parent, "committee", "a sub-index takes its members from its parent")
            only_universe = self.selection == Selection(universe=self.selection.universe)
            require(only_universe, "selection", "takes only a universe, since the committee chooses the members")
            selects = any(review.select for review in self.reviews)
            require(not selects, "reviews", "cannot select, since the committee chooses the members")
        if self.parent:
            follows = "a sub-index takes this from its parent"
            require(not self.reviews, "reviews", follows)
            only_screens = self.selection == Selection(screens=self.selection.screens)
            require(only_screens, "selection", "a sub-index has screens and nothing else")
        else:
            require(self.weighting, "weighting", "is needed, such as {scheme: float_cap}")
        return self
