from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

from governance.running import health
from indices import api

# Here and not at start-up, so that commands do not pay for loading the admin site.
admin.autodiscover()

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("health/", health.health),
    path("api/v1/indices/", api.Indices.as_view()),
    path("api/v1/indices/<str:code>/levels/", api.Levels.as_view()),
    path("admin/", include("events.pages")),
    path("admin/", include("calculations.pages.urls")),
    path("admin/", admin.site.urls),
]
