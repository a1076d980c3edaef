from django.urls import path

from governance.pages.site import (
    account,
    calendar,
    deliveries,
    documents,
    holdings,
    home,
    keys,
    levels,
    signing_in,
    spreadsheets,
)

urlpatterns = [
    path("", home.home_page, name="site"),
    path("login/", signing_in.SignIn.as_view(), name="site_sign_in"),
    path("spreadsheets/", spreadsheets.spreadsheets_page, name="site_spreadsheets"),
    path("keys/", keys.keys_page, name="site_keys"),
    path("logout/", signing_in.sign_out, name="site_sign_out"),
    path("forgotten/", signing_in.forgotten_page, name="site_forgotten"),
    path("password/<uidb64>/<token>/", signing_in.SetPassword.as_view(), name="site_set_password"),
    path("code/", signing_in.code_page, name="site_code"),
    path("account/", account.account_page, name="site_account"),
    path("account/password/", account.change_password_page, name="site_change_password"),
    path("indices/<str:code>/", levels.levels_page, name="site_index"),
    path("indices/<str:code>/constituents/", holdings.constituents_page, name="site_constituents"),
    path("indices/<str:code>/pro-forma/", holdings.pro_forma_page, name="site_pro_forma"),
    path("indices/<str:code>/events/", calendar.events_page, name="site_events"),
    path("indices/<str:code>/files/", deliveries.files_page, name="site_files"),
    path("indices/<str:code>/files/<str:name>", deliveries.one_file, name="site_file"),
    path("indices/<str:code>/announcements/", deliveries.announcements_page, name="site_announcements"),
    path("indices/<str:code>/holidays/", calendar.holidays_page, name="site_holidays"),
    path("indices/<str:code>/methodology/", documents.methodology_page, name="site_methodology"),
    path("indices/<str:code>/benchmark-statement/", documents.statement_page, name="site_benchmark_statement"),
    path("indices/<str:code>/factsheet/", documents.factsheet_page, name="site_factsheet"),
    path("indices/<str:code>/factsheet.pdf", documents.factsheet_pdf_page, name="site_factsheet_pdf"),
]
