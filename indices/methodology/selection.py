"""Screens, ranks and the other rules that choose members."""

from typing import Literal, Self

from pydantic import Field, model_validator

from indices.methodology.formulas import LIQUIDITY_FIELDS
from indices.methodology.values import Amount, Count, Days, IndexCode, PositiveShare, Section, Share, later_key, require
from indices.methodology.weighting import require_whole

SIZE_FIELDS = ("market_cap", "float_cap")


CALCULATED_FIELDS = (*SIZE_FIELDS, *LIQUIDITY_FIELDS, "months_traded")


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
    not_in: list[str] | None = Field(default=None, min_length=1)
    buffer: Share | None = None

    @property
    def lists_values(self) -> bool:
        return bool(self.among or self.not_in)

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        has_limit = self.min is not None or self.max is not None or self.lists_values
        require(has_limit, "field", "a screen needs min, max or in, or not_in")
        require(not self.not_in or self.field not in CALCULATED_FIELDS, "not_in", f"{self.field} takes min or max")
        require(self.buffer is None or self.min is not None, "buffer", "lowers min, and there is none")
        require(self.min is None or self.max is None or self.min <= self.max, "max", "is below min")
        require(not self.among or self.field not in CALCULATED_FIELDS, "in", f"{self.field} takes min or max")
        return self


class AtMost(Section):
    count: Count
    per: str


class Rank(Section):
    by: str
    count: Count
    per: str | None = None
    months: Count | None = Field(default=None, le=120)
    order: Literal["highest", "lowest"] = later_key("highest")
    enter: Days | None = None
    stay: Count | None = None
    unit: Literal["listing", "company"] = later_key("listing")
    at_most: AtMost | None = None

    @property
    def measure(self) -> Measure:
        return Measure(field=self.by, months=self.months)

    @model_validator(mode="after")
    def _has_window(self) -> Self:
        require(bool(self.months) == (self.by in LIQUIDITY_FIELDS), "by", "months goes with a liquidity field, always")
        require((self.enter or 0) <= self.count, "enter", f"cannot be above the count, {self.count}")
        require((self.stay or self.count) >= self.count, "stay", f"cannot be below the count, {self.count}")
        return self


class Universe(Section):
    members_of: IndexCode
    additions: bool = later_key(False)


class Selection(Section):
    universe: Universe | None = None
    screens: list[Screen] = []
    rank: Rank | None = None
    always: list[str] = []
    vacancies: Literal["next_ranked"] | None = None

    @model_validator(mode="after")
    def _has_a_rank(self) -> Self:
        require(self.rank or not self.vacancies, "vacancies", "are filled by rank, and there is none")
        return self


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
