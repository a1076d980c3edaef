"""How a server is named, and the keys of a feed file that say where its files come from, and when."""

import datetime as dt
import re
from typing import Annotated, ClassVar, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

SECRET_PREFIX = "INDEXLEDGER_FEED_"
PUSH_PREFIX = "INDEXLEDGER_PUSH_"  # apart, so that a destination cannot be sent a feed's password
DATE_IN_URL = re.compile(r"\{date:([^{}]+)\}")
_KEYS = {
    "file": set(),
    "sftp": {"user", "password_env", "key_file_env", "host_key"},
    "s3": {"endpoint", "region", "access_key_env", "secret_key_env"},
    "https": {"user", "password_env", "token_env"},
}


def _address(url: str) -> str:
    parts = urlsplit(url)
    if "@" in parts.netloc:
        raise ValueError("must hold no user or password: give `user` and `password_env`")
    if parts.scheme == "http" and parts.hostname not in {"127.0.0.1", "::1", "localhost"}:
        raise ValueError("must use https, except on loopback")
    if parts.scheme not in {*_KEYS, "http"} or bool(parts.hostname) == (parts.scheme == "file") or parts.port == 0:
        raise ValueError("must be like file:///folder, sftp://host/folder, s3://bucket/folder or https://host/file")
    return url


Address = Annotated[str, AfterValidator(_address)]
Time = Annotated[str, Field(pattern=r"^([01]\d|2[0-3]):[0-5]\d$")]
Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEK: tuple[Weekday, ...] = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Remote(BaseModel):
    """A server, and how to sign in to it. A key that ends in `_env` names the variable that holds a secret."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    PREFIX: ClassVar[str]

    url: Address
    user: str | None = None
    password_env: str | None = None
    key_file_env: str | None = None
    host_key: str | None = Field(default=None, pattern=r"^(ssh|ecdsa)-\S+ [A-Za-z0-9+/]+=*$")
    endpoint: Address | None = None
    region: str | None = None
    access_key_env: str | None = None
    secret_key_env: str | None = None

    @field_validator("*")
    @classmethod
    def _names_a_variable(cls, value: object, info: ValidationInfo) -> object:
        is_variable = str(info.field_name).endswith("_env") and value is not None
        if is_variable and not re.fullmatch(f"{cls.PREFIX}[A-Z0-9_]+", str(value)):
            raise ValueError(f"must name an environment variable that starts with {cls.PREFIX}")
        return value


class Fetch(Remote):
    PREFIX = SECRET_PREFIX

    every_minutes: int = Field(default=5, ge=1, le=1440)
    token_env: str | None = None

    @property
    def scheme(self) -> str:
        scheme = urlsplit(self.url).scheme
        return "https" if scheme == "http" else scheme

    @model_validator(mode="after")
    def _suits_its_server(self) -> Self:
        if others := self.model_dump(exclude_none=True).keys() - {"url", "every_minutes"} - _KEYS[self.scheme]:
            raise ValueError(f"has {', '.join(sorted(others))}, which {self.scheme} does not use")
        if self.scheme == "sftp" and not (self.host_key and self.user and (self.password_env or self.key_file_env)):
            raise ValueError("needs host_key, user, and password_env or key_file_env")
        if self.scheme == "https" and (bool(self.user) != bool(self.password_env) or (self.user and self.token_env)):
            raise ValueError("takes user with password_env, or else token_env")
        if bool(self.access_key_env) != bool(self.secret_key_env):
            raise ValueError("needs access_key_env and secret_key_env together")
        if "{" in (DATE_IN_URL.sub("", self.url) if self.scheme == "https" else self.url):
            raise ValueError("may have braces only in an https url, as in {date:%Y%m%d}")
        return self


class Expected(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    by: Time
    after: Time = "00:00"
    timezone: str = "UTC"
    days: tuple[Weekday, ...] = Field(default=WEEK[:5], min_length=1)
    holidays: tuple[dt.date, ...] = ()

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("is no time zone, such as Europe/London") from None
        return name

    def last_window(self, now: dt.datetime) -> tuple[dt.datetime, dt.datetime]:
        """From when a file counts, and when it was due, for the last deadline that has passed."""
        zone = ZoneInfo(self.timezone)

        def at(day: dt.date, time: str) -> dt.datetime:
            return dt.datetime.combine(day, dt.time.fromisoformat(time), zone)

        day = now.astimezone(zone).date()
        while WEEK[day.weekday()] not in self.days or day in self.holidays or at(day, self.by) > now:
            day -= dt.timedelta(1)
        return at(day if self.after < self.by else day - dt.timedelta(1), self.after), at(day, self.by)
