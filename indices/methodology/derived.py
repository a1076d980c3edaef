"""The rules of indices that are built on other levels: blends, futures indices and overlays."""

import re
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from indices.methodology.common import Methodology, Review, Uses
from indices.methodology.values import Amount, Count, Days, Positive, PositiveShare, Section, Share, later_key, require
from indices.methodology.weighting import require_whole

MONTH_LETTERS = "FGHJKMNQUVXZ"
ReturnType = Literal["price", "total", "net", "excess"]


def cash_name(rate: str) -> str:
    return f"(cash at {rate})"


class Component(Section):
    weight: Amount = Field(ge=-10, le=10)
    cash: str | None = None
    price: str | None = None
    total: str | None = None
    net: str | None = None
    excess: str | None = None

    def source(self, return_type: str) -> str:
        return cash_name(self.cash) if self.cash else getattr(self, return_type) or ""

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        require(self.weight, "weight", "cannot be zero")
        has_a_source = any((self.price, self.total, self.net, self.excess))
        require(not (self.cash and has_a_source), "cash", "is a component of its own, with no other source")
        return self


class Blend(Methodology):
    kind: Literal["blend"]
    returns: list[ReturnType] = Field(min_length=1)  # type: ignore[assignment]
    components: list[Component] = Field(min_length=1)
    reviews: list[Review] = []
    reset: Literal["daily"] | None = None

    def sources(self) -> list[str]:
        return [part.source(return_type) for return_type in self.returns for part in self.components if not part.cash]

    def interest_rates(self) -> list[str]:
        return [component.cash for component in self.components if component.cash]

    def review_rules(self) -> list[Review]:
        return self.reviews

    @model_validator(mode="after")
    def _complete(self) -> Self:
        require_whole((component.weight for component in self.components), "components")
        require(all(self.sources()), "components", f"each needs a source for {' and '.join(self.returns)}")
        owners = {(name, at) for at, part in enumerate(self.components) for name in map(part.source, self.returns)}
        require(len(owners) == len(dict(owners)), "components", "a source may be in only one component")
        require(self.sources(), "components", "need one that is not cash, to give the blend its days")
        require(not (self.reset and self.reviews), "reset", "stands in place of reviews")
        require(not any(review.rank for review in self.reviews), "reviews", "a blend has no rank")
        postpones = any(review.postpone_when_disrupted or review.needs_all_exchanges for review in self.reviews)
        require(not postpones, "reviews", "a blend has no exchanges to wait for: the committee moves its reviews")
        return self


def _contract_months(letters: str) -> str:
    if not re.fullmatch(f"[{MONTH_LETTERS}]{{12}}", compact := letters.replace(" ", "").upper()):
        raise ValueError(f"'{letters}' is not twelve of the month letters {MONTH_LETTERS}")
    return compact


class Roll(Section):
    first_day: Count = 5
    days: Count = 5

    @model_validator(mode="after")
    def _fits(self) -> Self:
        require(self.first_day + self.days <= 18, "days", "the roll must end by the 17th business day")
        return self


class Futures(Methodology):
    kind: Literal["futures"]
    returns: list[Literal["excess", "total"]] = Field(min_length=1)  # type: ignore[assignment]
    contracts: dict[str, Annotated[str, AfterValidator(_contract_months)]] = Field(min_length=1)
    roll: Roll = Field(default_factory=Roll)
    collateral: str | None = None

    def interest_rates(self) -> list[str]:
        return [self.collateral] if self.collateral else []

    @model_validator(mode="after")
    def _complete(self) -> Self:
        require(self.collateral or "total" not in self.returns, "returns", "total needs collateral, a rate's name")
        return self


class _Keys(NamedTuple):
    needed: set[str]
    allowed: set[str]


_OVERLAY_KEYS = {
    "decrement": _Keys(needed=set(), allowed={"points", "percent", "days_in_year"}),
    "leveraged": _Keys(needed={"factor"}, allowed={"rate", "borrow", "funded"}),
    "risk_control": _Keys(needed={"target", "max_factor", "decays", "warmup"}, allowed={"lag", "rate", "funded"}),
    "hedged": _Keys(needed=set(), allowed=set()),
    "fair_value": _Keys(needed=set(), allowed=set()),
}


class OverlayTerms(Section):
    type: Literal["decrement", "leveraged", "risk_control", "hedged", "fair_value"]
    points: Positive | None = None
    percent: Share | None = None
    days_in_year: Count | None = None
    factor: Amount | None = None
    rate: str | None = None
    target: PositiveShare | None = None
    max_factor: Positive | None = None
    decays: list[Annotated[Share, Field(lt=Decimal(1))]] | None = Field(default=None, min_length=1)
    lag: Days | None = None
    warmup: Count | None = None
    borrow: str | None = None
    funded: bool = later_key(True)

    @model_validator(mode="after")
    def _suits_type(self) -> Self:
        needed, allowed = _OVERLAY_KEYS[self.type]
        given = {key for key, value in self if value != OverlayTerms.model_fields[key].default} - {"type"}
        require(needed <= given, "type", f"{self.type} needs {', '.join(sorted(needed - given))}")
        for key in given - needed - allowed:
            require(False, key, f"is no term of a {self.type} overlay")
        require(
            not self.borrow or (self.factor or 0) < 0,
            "borrow",
            "is the cost of a short position: the factor must be below 0",
        )
        if self.type == "decrement":
            require(len(given & {"points", "percent"}) == 1, "type", "decrement needs either points or percent")
        return self


class Overlay(Methodology):
    kind: Literal["overlay"]
    returns: list[ReturnType] = Field(min_length=1)  # type: ignore[assignment]
    underlying: str
    overlay: OverlayTerms

    def sources(self) -> list[str]:
        return [self.underlying]

    def interest_rates(self) -> list[str]:
        return list(dict.fromkeys(name for name in (self.overlay.rate, self.overlay.borrow) if name))

    @property
    def uses(self) -> Uses:
        return Uses(fields=frozenset(["fair_value_factor"] if self.overlay.type == "fair_value" else []))

    def _needs_base_value(self) -> bool:
        return self.overlay.type != "fair_value"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        require(len(self.series) == 1, "returns", "an overlay is one series: one currency and one return type")
        require(
            self._needs_base_value() or not (self.base.value or self.base.values),
            "base",
            "a fair value index has no base value",
        )
        cannot_scale = self.overlay.points or not self.base.value
        require(self.start == self.base.date or not cannot_scale, "first_value_date", "this overlay cannot be scaled")
        looks_inside = self.overlay.type == "fair_value"
        require("/" in self.underlying or not looks_inside, "underlying", "must be an equity series: CODE/return")
        return self
