import datetime as dt
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, AliasChoices, AwareDatetime, BaseModel, ConfigDict, Field, ValidationError
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from events.errors import Refusal
from events.numbers import rounded
from events.schemas.access import OPERATIONS
from events.schemas.currencies import currency_code, major_unit
from events.schemas.ticks import FxTick, PriceTick, TicksRecorded
from events.tables.ticks import record_ticks
from events.toolkit.pages import origin_of
from events.toolkit.routes import Route, Shape, decimal_text, described

MOST_TICKS = 20_000


def _major(text: str) -> str:
    if major_unit(code := currency_code(text))[0] != code:
        raise ValueError(f"is a fraction of {major_unit(code)[0]}")
    return code


# Checked by pydantic, which takes a millisecond for a batch where a serializer takes fifty.
class _Tick(BaseModel):
    model_config = ConfigDict(extra="forbid")
    time: AwareDatetime = Field(
        validation_alias=AliasChoices("time", "timestamp"),
        gt=dt.datetime(1970, 1, 2, tzinfo=dt.UTC),
        lt=dt.datetime(2200, 1, 1, tzinfo=dt.UTC),
    )


class _Price(_Tick):
    security: str = Field(pattern=r"^[^\x00-\x1f]+$")
    price: Decimal = Field(ge=Decimal("0.000001"), lt=10**12)


class _Rate(_Tick):
    base: Annotated[str, AfterValidator(_major)]
    quote: Annotated[str, AfterValidator(_major)]
    rate: Decimal = Field(ge=Decimal("1e-12"), lt=10**12)


class _Batch(BaseModel):
    model_config = ConfigDict(extra="forbid")
    prices: list[_Price] = Field(default=[], max_length=MOST_TICKS)
    fx: list[_Rate] = Field(default=[], max_length=MOST_TICKS)


class PriceTickShape(Shape):
    security = serializers.CharField(help_text="Its permanent id.")
    time = serializers.DateTimeField(help_text="With a UTC offset.")
    price = decimal_text()


class FxTickShape(Shape):
    base = serializers.CharField()
    quote = serializers.CharField()
    time = serializers.DateTimeField()
    rate = decimal_text(help_text="1 base = rate × quote.")


class TickBatch(Shape):
    prices = PriceTickShape(many=True, required=False)
    fx = FxTickShape(many=True, required=False)


class TicksAccepted(Shape):
    position = serializers.IntegerField()
    ticks = serializers.IntegerField()


class Ticks(Route):
    roles = (OPERATIONS,)

    @described("ticks", {201: TicksAccepted}, request=TickBatch)
    def post(self, request: Request) -> Response:
        """A batch of intraday prices and FX rates, all or nothing. A late tick never replaces a newer one."""
        try:
            batch = _Batch.model_validate(request.data)
        except ValidationError as invalid:
            faults = (f"{'.'.join(map(str, error['loc']))}: {error['msg']}" for error in invalid.errors()[:20])
            raise Refusal("; ".join(faults).encode(errors="replace").decode()) from None
        prices = [PriceTick(tick.security, tick.time, rounded(tick.price, 6)) for tick in batch.prices]
        fx = [
            FxTick(tick.base, tick.quote, tick.time, rounded(tick.rate, 14))
            for tick in batch.fx
            if tick.base != tick.quote
        ]
        position = record_ticks(TicksRecorded(prices, fx), origin_of(request, channel="api"))
        return Response({"position": position, "ticks": len(prices) + len(fx)}, 201)
