"""The admin site and the client site share their account pages. This is how the two differ."""

from typing import NamedTuple


class Door(NamedTuple):
    """The channel of its events, and the names of its routes."""

    channel: str
    home: str
    sign_in: str
    forgotten: str
    code: str
    account: str
    change_password: str
    password_changed: str


ADMIN = Door(
    channel="admin",
    home="admin:index",
    sign_in="admin:login",
    forgotten="forgotten_password",
    code="code",
    account="my_account",
    change_password="admin:password_change",
    password_changed="admin:password_change_done",
)
SITE = Door(
    channel="site",
    home="site",
    sign_in="site_sign_in",
    forgotten="site_forgotten",
    code="site_code",
    account="site_account",
    change_password="site_change_password",
    password_changed="site_account",
)
