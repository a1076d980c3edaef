"""Signing in to the client site, and out. The lock-out is that of the admin site: it goes by name."""

from typing import Any

from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView, LogoutView
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.views.decorators.debug import sensitive_post_parameters

from events.tables.grants import role_of
from events.toolkit.panels import Button, Form, Link, Page
from governance.pages.accounts import code, outside, passwords
from governance.pages.accounts.doors import SITE
from governance.pages.site.frame import frame_of, shown, site_page


class SignInForm(AuthenticationForm):
    def confirm_login_allowed(self, user: Any) -> None:
        if not role_of(user):
            raise self.get_invalid_login_error()


class SignIn(LoginView):
    form_class = SignInForm
    next_page = "site"

    def render_to_response(self, context: dict[str, Any], **_: Any) -> HttpResponse:
        links = [Link.to("Forgotten your password, or never had one?", SITE.forgotten)]
        return shown(self.request, Page("Sign in", [Form("", context["form"], [Button("Sign in")], links=links)]))


sign_out = LogoutView.as_view(next_page="site")


class SetPassword(passwords.SetPassword):
    template_name = "site/base.html"
    door = SITE

    def framed(self, page: Page) -> dict[str, Any]:
        return frame_of(self.request, page)


@sensitive_post_parameters()
@site_page(public=True, posting=True)
def forgotten_page(request: HttpRequest) -> HttpResponseBase:
    return outside.ask_for_link(request, SITE, lambda asked, page: shown(asked, page).text)


@site_page(posting=True)
def code_page(request: HttpRequest) -> HttpResponseBase:
    return code.ask_for_code(request, SITE, "site/code.html", frame_of(request, Page("One-time code", [])))
