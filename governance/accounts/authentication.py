from typing import Any

from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from governance.accounts.tokens import holder_of


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[Any, int]:
        if user := holder_of(key):
            return user, user.token_id
        raise AuthenticationFailed("This token is unknown or revoked.")

    def authenticate_header(self, request: Request) -> str:
        """Basic is offered only where a spreadsheet may be asking, since it makes a browser open a dialog."""
        scheme = authentication.get_authorization_header(request).lower().partition(b" ")[0]
        wants_a_file = request.query_params.get("format") in {"csv", "xlsx"}
        if request.method in SAFE_METHODS and (scheme == b"basic" or (wants_a_file and not scheme)):
            return 'Basic realm="indexledger", Token realm="indexledger"'
        return "Token"


class TokenAsPassword(authentication.BasicAuthentication):
    """For Excel's own dialog. The user name is ignored, and an account's password is never accepted."""

    def authenticate_credentials(self, userid: str, password: str, request: Request | None = None) -> Any:
        # A browser sends a remembered password by itself, even with a form that another site submits.
        if request is None or request.method not in SAFE_METHODS:
            raise AuthenticationFailed("Basic authentication only reads. Send `Authorization: Token ...`.")
        if user := holder_of(password.strip()):
            return user, user.token_id
        raise AuthenticationFailed("The password must be an API token. This one is unknown or revoked.")
