"""The rules that weigh members."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from events.numbers import ROUNDING, number_or_none, percent
from indices.methodology.figures import Formula
from indices.methodology.values import Count, PositiveShare, Section, Share, later_key, require


def require_whole(weights: Iterable[Decimal], key: str) -> None:
    total = sum(weights, Decimal(0))
    require(abs(total - 1) <= ROUNDING, key, f"the weights add up to {percent(total, 8)}, and must add up to 100%")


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


class Top(Section):
    count: Count
    total: PositiveShare


class Limit(Section):
    """A bound on each member, which may be a formula; or with `by`, on each value of a field."""

    min: Formula | None = None
    max: Formula | None = None
    by: str | None = None
    only: list[str] | None = Field(default=None, min_length=1)

    def number(self, key: str) -> Decimal | None:
        """None for a formula, too."""
        return number_or_none(getattr(self, key) or "")

    def in_words(self) -> str:
        who = f"{self.by} {' and '.join(self.only)}" if self.only else f"each {self.by or 'member'}"
        bounds = (f"{words} {bound}" for words, bound in (("at least", self.min), ("at most", self.max)) if bound)
        return f"{who} {' and '.join(bounds)}"

    @model_validator(mode="after")
    def _is_a_bound(self) -> Self:
        require(self.min or self.max, "max", "a limit needs min or max")
        require(self.by or not self.only, "only", "goes with by")
        for key in (key for key in ("min", "max") if getattr(self, key)):
            number = self.number(key)
            require(number is not None or not self.by, key, "with by, this is a number such as 35%, and no formula")
            require(number is None or 0 <= number <= 1, key, "is not between 0% and 100%. Write 15% or 0.15")
        least, most = self.number("min"), self.number("max")
        require(most != 0, "max", "must be above zero. To leave securities out, use a screen")
        require(least is None or most is None or least <= most, "max", "is below min")
        return self


class Cap(Section):
    method: Literal["pro_rata", "shave"] = "pro_rata"
    max: PositiveShare
    step: PositiveShare | None = None
    exempt: list[str] = Field(default=[], alias="except")
    large: Concentration | None = None
    by: str | None = None
    when_above: PositiveShare | None = None
    top: Top | None = None

    @model_validator(mode="after")
    def _suits_method(self) -> Self:
        shaves = self.method == "shave"
        require(bool(self.step) == shaves, "step", "goes with method: shave, always (such as step: 5%)")
        require(not self.step or Decimal("0.001") <= self.step < 1, "step", "must be at least 0.1% and below 100%")
        for key in ("large", "by", "when_above", "top"):
            require(not (getattr(self, key) and shaves), key, "goes with method: pro_rata")
        require(not (self.large and self.top), "top", "does not go together with large")
        require((self.when_above or self.max) >= self.max, "when_above", "is below max")
        return self


class Weighting(Section):
    scheme: Literal["float_cap", "market_cap", "equal", "price", "supplied"]
    tilt: str | None = None
    groups: Groups | None = None
    cap: Cap | None = None
    limits: list[Limit] = later_key([], max_length=50)
    shares_as_of: Literal["weigh", "effective"] = later_key("weigh")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require(self.scheme != "price" or not (self.groups or self.cap), "scheme", "price takes no groups and no cap")
        require(self.scheme != "price" or not (self.tilt or self.limits), "scheme", "price takes no tilt and no limits")
        require(not (self.cap and self.limits), "limits", "do not go together with cap. Write it as {max: ...}")
        for key in ("by", "when_above", "top") if self.groups else ():
            require(not getattr(self.cap, key, None), ("cap", key), "does not go together with groups. Use limits")
        known = self.groups.weights if self.groups else {}
        require(not self.cap or set(self.cap.exempt) <= set(known), "cap", "except must name groups that have weights")
        return self
