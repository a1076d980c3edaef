"""The rules of an equity index."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from events.reading.formats.documents import KeyPath, Mistake
from indices.methodology.common import Methodology, Review, ScheduleRule, Uses
from indices.methodology.figures import Figures, names_in, steps_behind
from indices.methodology.formulas import ACROSS, FUNCTIONS, LIQUIDITY_FIELDS, parse_formula
from indices.methodology.selection import (
    Candidates,
    Committee,
    Selection,
)
from indices.methodology.values import IndexCode, Section, Share, later_key, require
from indices.methodology.weighting import Weighting

Weekday = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"]


class Named(NamedTuple):
    """A field or figure, with the path of the key that names it and its place in a formula."""

    path: KeyPath
    name: str
    at: int | None = None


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
    figures: Figures = later_key({})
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

    @property
    def is_supplied(self) -> bool:
        return self.scheme == "supplied"

    def weighs_unlike(self, other: "Equity") -> bool:
        """By other rules, or by the same ones with other figures."""
        if not self.weighting or self.weighting != other.weighting:
            return bool(self.weighting)
        formulas = [text for path, text in self._formulas() if path[0] == "weighting"]
        names = {name for path, name in self._names() if path[0] == "weighting"}
        names |= {
            name
            for name in {*self.figures, *other.figures}
            if any(one.value == name for text in formulas for one in names_in(text))
        }
        formulas = [self.figures[name] for name in names if name in self.figures]
        names |= {str(one.value) for text in formulas for one in steps_behind(text, self.figures) if one.kind == "name"}
        return any(self.figures.get(name) != other.figures.get(name) for name in names if name)

    def selection_at(self, review: Review) -> Selection:
        if not review.rank or not self.selection.rank:
            return self.selection
        rank = self.selection.rank.model_copy(update=review.rank.model_dump(exclude_none=True))
        return self.selection.model_copy(update={"rank": rank})

    def _formulas(self) -> Iterator[tuple[KeyPath, str]]:
        yield from ((("figures", name), formula) for name, formula in self.figures.items())
        for number, limit in enumerate(self.weighting.limits if self.weighting else ()):
            for key in (key for key in ("min", "max") if getattr(limit, key)):
                yield ("weighting", "limits", number, key), getattr(limit, key)

    def _names(self) -> Iterator[tuple[KeyPath, str | None]]:
        for number, screen in enumerate(self.selection.screens):
            yield ("selection", "screens", number, "field"), screen.field
        if rank := self.selection.rank:
            yield ("selection", "rank", "by"), rank.by
            yield ("selection", "rank", "per"), rank.per
            yield ("selection", "rank", "at_most", "per"), rank.at_most.per if rank.at_most else None
        if weighting := self.weighting:
            yield ("weighting", "tilt"), weighting.tilt
            yield ("weighting", "groups", "by"), weighting.groups.by if weighting.groups else None
            yield ("weighting", "cap", "by"), weighting.cap.by if weighting.cap else None
            yield from ((("weighting", "limits", at, "by"), limit.by) for at, limit in enumerate(weighting.limits))

    def fields_named(self) -> list[Named]:
        """Each field that selection and weighting read, themselves or through a figure."""
        named = [Named(path, name) for path, name in self._names() if name]
        named += [Named(path, str(one.value), one.at) for path, text in self._formulas() for one in names_in(text)]
        return [one for one in named if one.name not in self.figures]

    def functions_used(self) -> set[str]:
        return {node.kind for _, formula in self._formulas() for node in parse_formula(formula).walk()} & set(FUNCTIONS)

    @cached_property
    def uses(self) -> Uses:
        functions = self.functions_used()
        fields = {one.name for one in self.fields_named()} | functions.intersection(LIQUIDITY_FIELDS)
        if self.selection.rank and self.selection.rank.unit == "company":
            fields.add("company")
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
            dividends=set(self.returns) != {"price"} or "dividend_yield" in functions,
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
    def _figures_suit_their_use(self) -> Self:
        for number, screen in enumerate(self.selection.screens):
            steps = steps_behind(self.figures.get(screen.field, "0"), self.figures)
            if across := next((step.kind for step in steps if step.kind in ACROSS), None):
                message = f"a screen cannot use {across}, which ranges over those that pass the screens"
                raise Mistake(("selection", "screens", number, "field"), message)
        tilt = self.weighting.tilt if self.weighting else None
        require(tilt not in LIQUIDITY_FIELDS, ("weighting", "tilt"), f"needs months: make a figure of {tilt}(6)")
        return self

    @model_validator(mode="after")
    def _reviews_suit_the_rank(self) -> Self:
        rank = self.selection.rank
        for number, review in enumerate(self.reviews):
            if own := review.rank:
                path = ("reviews", number, "rank")
                require(rank and review.select, path, "restates selection.rank, for a review that selects")
                count = rank.count if rank else 0
                is_around = (own.enter or 0) <= count <= (own.stay or count)
                require(is_around, path, f"enter cannot be above the count, {count}, nor stay below it")
        return self

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.base.divisor:
            require(not self.base.value, "base", "takes a value or a divisor, not both")
            require(self.start == self.base.date, "first_value_date", "needs a base value, not a divisor")
        for key in ("selection", "reviews", "committee") if self.is_supplied else ():
            is_left_out = getattr(self, key) in (None, [], Selection())
            require(is_left_out, key, "does not go with scheme: supplied, whose portfolios are its members and reviews")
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
