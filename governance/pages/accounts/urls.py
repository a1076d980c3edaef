from django.urls import path

from governance.pages.accounts import code, own, passwords, users

urlpatterns = [
    path("accounts/", users.accounts_page, name="accounts"),
    path("accounts/<int:id>/", users.account_page, name="account"),
    path("account/", own.my_account_page, name="my_account"),
    path("password_change/", passwords.change_password_page),
    path("password/<uidb64>/<token>/", passwords.SetPassword.as_view(), name="set_password"),
    path("code/", code.code_page, name="code"),
]
