"""The rules of an equity index."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from events.numbers import percent
from indices.methodology.common import Methodology, Review, ScheduleRule, Uses
from indices.methodology.values import Amount, Count, IndexCode, PositiveShare, Section, Share, later_key, require

SIZE_FIELDS = ("market_cap", "float_cap")
LIQUIDITY_FIELDS = ("daily_value", "weekly_value", "days_traded", "float_turnover")
CALCULATED_FIELDS = (*SIZE_FIELDS, *LIQUIDITY_FIELDS, "months_traded")
Weekday = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"]


ROUNDING = Decimal("0.001")  # weights that miss 100% by no more than this are scaled to it


def require_whole(weights: Iterable[Decimal], key: str) -> None:
    total = sum(weights, Decimal(0))
    require(abs(total - 1) <= ROUNDING, key, f"the weights add up to {percent(total, 8)}, and must add up to 100%")


class Measure(Section):
    """A figure about a security. Liquidity is measured over the last `months`."""

    field: str
    months: Count | None = Field(default=None, le=120)
    each_month: bool = False
    each_week: bool = later_key(False)

    @property
    def label(self) -> str:
        each = "each week of " if self.each_week else "each of " if self.each_month else ""
        window = f"{each}{self.months} months"
        return f"{self.field} ({window})" if self.months else self.field

    @model_validator(mode="after")
    def _has_window(self) -> Self:
        if self.each_week:
            require(self.field == "weekly_value", "each_week", "is only for weekly_value")
            require(not self.each_month, "each_week", "cannot go with each_month")
        if self.field in LIQUIDITY_FIELDS:
            require(self.months, "field", f"{self.field} needs months, such as months: 6")
        else:
            require(not self.months and not self.each_month, "months", f"is only for {', '.join(LIQUIDITY_FIELDS)}")
        return self


class Screen(Measure):
    min: Amount | None = None
    max: Amount | None = None
    among: list[str] | None = Field(default=None, alias="in", min_length=1)
    buffer: Share | None = None

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        require(self.min is not None or self.max is not None or self.among, "field", "a screen needs min, max or in")
        require(self.buffer is None or self.min is not None, "buffer", "lowers min, and there is none")
        require(self.min is None or self.max is None or self.min <= self.max, "max", "is below min")
        require(not self.among or self.field not in CALCULATED_FIELDS, "in", f"{self.field} takes min or max")
        return self


class Rank(Section):
    by: str
    count: Count
    per: str | None = None
    months: Count | None = Field(default=None, le=120)

    @property
    def measure(self) -> Measure:
        return Measure(field=self.by, months=self.months)

    @model_validator(mode="after")
    def _has_window(self) -> Self:
        require(bool(self.months) == (self.by in LIQUIDITY_FIELDS), "by", "months goes with a liquidity field, always")
        return self


class Universe(Section):
    members_of: IndexCode


class Selection(Section):
    universe: Universe | None = None
    screens: list[Screen] = []
    rank: Rank | None = None
    always: list[str] = []


class Committee(Section):
    """The members are those that the committee records. A company's share classes count as one."""

    companies: Count | None = None


class ScorePart(Section):
    weight: PositiveShare
    mean_of: list[Measure] = Field(min_length=1)


class Candidates(Section):
    """How the committee's list of candidates for a vacancy is drawn up. It changes nothing by itself."""

    screens: list[Screen] = []
    score: list[ScorePart] = Field(min_length=1)
    compare_by: str = "sector"

    @model_validator(mode="after")
    def _whole(self) -> Self:
        require_whole((part.weight for part in self.score), "score")
        return self


class Groups(Section):
    by: str
    weights: dict[str, PositiveShare]

    def share(self, name: str) -> Decimal:
        return self.weights[name] / sum(self.weights.values())

    @model_validator(mode="after")
    def _whole(self) -> Self:
        require_whole(self.weights.values(), "weights")
        return self


class Concentration(Section):
    above: PositiveShare
    total: Share


class Cap(Section):
    method: Literal["pro_rata", "shave"] = "pro_rata"
    max: PositiveShare
    step: PositiveShare | None = None
    exempt: list[str] = Field(default=[], alias="except")
    large: Concentration | None = None

    @model_validator(mode="after")
    def _suits_method(self) -> Self:
        shaves = self.method == "shave"
        require(bool(self.step) == shaves, "step", "goes with method: shave, always (such as step: 5%)")
        require(not self.step or Decimal("0.001") <= self.step < 1, "step", "must be at least 0.1% and below 100%")
        require(not (self.large and shaves), "large", "goes with method: pro_rata")
        return self


class Weighting(Section):
    scheme: Literal["float_cap", "market_cap", "equal", "price"]
    groups: Groups | None = None
    cap: Cap | None = None
    shares_as_of: Literal["weigh", "effective"] = later_key("weigh")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require(self.scheme != "price" or not (self.groups or self.cap), "scheme", "price takes no groups and no cap")
        known = self.groups.weights if self.groups else {}
        require(not self.cap or set(self.cap.exempt) <= set(known), "cap", "except must name groups that have weights")
        return self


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
