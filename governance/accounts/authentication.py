from typing import Any

from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed

from governance.accounts.users import live_token
from governance.models import ApiToken


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[Any, ApiToken]:
        if token := live_token(key):
            return token.user, token
        raise AuthenticationFailed("This token is unknown or revoked.")
