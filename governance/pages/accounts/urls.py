from django.urls import path

from governance.pages.accounts import (
    code,
    destinations,
    invitations,
    outside,
    own,
    passwords,
    quorum,
    users,
    visibility,
)

urlpatterns = [
    path("accounts/", users.accounts_page, name="accounts"),
    path("accounts/<int:id>/", users.account_page, name="account"),
    path("accounts/<int:id>/push/<str:kind>/", destinations.destination_page, name="destination"),
    path("account/", own.my_account_page, name="my_account"),
    path("password_change/", passwords.change_password_page),
    path("password/<uidb64>/<token>/", passwords.SetPassword.as_view(), name="set_password"),
    path("invitations/", invitations.invitations_page, name="invitations"),
    path("quorum/", quorum.quorum_page, name="quorum"),
    path("index/<str:code>/visibility/", visibility.visibility_page, name="visibility"),
    path("login/", outside.sign_in_page),
    path("setup/", outside.setup_page, name="setup"),
    path("forgotten/", outside.forgotten_page, name="forgotten_password"),
    path("code/", code.code_page, name="code"),
]
