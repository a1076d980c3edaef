from django.urls import path

from governance.pages.site import home, levels, signing_in

urlpatterns = [
    path("", home.home_page, name="site"),
    path("login/", signing_in.SignIn.as_view(), name="site_sign_in"),
    path("logout/", signing_in.sign_out, name="site_sign_out"),
    path("indices/<str:code>/", levels.levels_page, name="site_index"),
]
