from django.urls import path

from governance.pages.site import home, levels, signing_in, spreadsheets

urlpatterns = [
    path("", home.home_page, name="site"),
    path("login/", signing_in.SignIn.as_view(), name="site_sign_in"),
    path("spreadsheets/", spreadsheets.spreadsheets_page, name="site_spreadsheets"),
    path("logout/", signing_in.sign_out, name="site_sign_out"),
    path("indices/<str:code>/", levels.levels_page, name="site_index"),
]
