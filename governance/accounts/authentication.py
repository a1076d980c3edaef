from typing import Any

from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed

from governance.accounts.tokens import holder_of


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[Any, int]:
        if user := holder_of(key):
            return user, user.token_id
        raise AuthenticationFailed("This token is unknown or revoked.")
