"""Signing in to the client site, and out. The lock-out is that of the admin site: it goes by name."""

from typing import Any

from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView, LogoutView
from django.http import HttpResponse

from events.tables.grants import role_of
from events.toolkit.panels import Button, Form, Link, Page
from governance.pages.site.frame import shown


class SignInForm(AuthenticationForm):
    def confirm_login_allowed(self, user: Any) -> None:
        if not role_of(user):
            raise self.get_invalid_login_error()


class SignIn(LoginView):
    form_class = SignInForm
    next_page = "site"

    def render_to_response(self, context: dict[str, Any], **_: Any) -> HttpResponse:
        links = [Link.to("Forgotten your password, or never had one?", "forgotten_password")]
        return shown(self.request, Page("Sign in", [Form("", context["form"], [Button("Sign in")], links=links)]))


sign_out = LogoutView.as_view(next_page="site")
