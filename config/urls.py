from django.contrib import admin
from django.urls import include, path, re_path
from django.views.generic import RedirectView

from config.running import health, metrics
from events.toolkit.route_errors import no_such_route

handler400 = "config.middleware.failures.bad_request"
handler500 = "config.middleware.failures.server_error"

_APPS = ("indices", "calculations", "events", "governance")

urlpatterns = [
    *(path("api/v1/", include(f"{app}.api.urls")) for app in _APPS),
    re_path("^api/", no_such_route),
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("health/", health.health),
    path("ready/", health.ready),
    path("metrics/", metrics.Metrics.as_view()),
    path("site/", include("governance.pages.site.urls")),
    *(path("admin/", include(f"{app}.pages.urls")) for app in _APPS),
    path("admin/", admin.site.urls),
]
