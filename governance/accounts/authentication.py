from typing import Any

from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed

from governance.accounts.users import digest_of
from governance.models import ApiToken


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[Any, ApiToken]:
        live = ApiToken.objects.filter(digest=digest_of(key), revoked_at=None, user__is_active=True)
        for token in live.select_related("user"):
            return token.user, token
        raise AuthenticationFailed("This token is unknown or revoked.")
