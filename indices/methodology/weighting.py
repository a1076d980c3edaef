"""The rules that weigh members."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, model_validator

from events.numbers import percent
from indices.methodology.values import PositiveShare, Section, Share, later_key, require

ROUNDING = Decimal("0.001")  # weights that miss 100% by no more than this are scaled to it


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
