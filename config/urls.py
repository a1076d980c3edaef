from django.contrib import admin
from django.urls import include, path, re_path
from django.views.generic import RedirectView

import indices.admin  # noqa: F401  (here and not at start-up, so that commands do not pay for the admin site)
from events.api.errors import no_such_route
from governance.running import health

handler500 = "events.api.errors.server_error"

urlpatterns = [
    path("api/v1/", include("indices.api")),
    path("api/v1/", include("calculations.api")),
    path("api/v1/", include("events.api.routes")),
    path("api/v1/", include("governance.api.urls")),
    re_path("^api/", no_such_route),
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("health/", health.health),
    path("ready/", health.ready),
    path("metrics/", health.Metrics.as_view()),
    path("admin/", include("events.pages")),
    path("admin/", include("calculations.pages.urls")),
    path("admin/", include("governance.pages.urls")),
    path("admin/indices/", RedirectView.as_view(pattern_name="admin:indices_index_changelist")),
    path("admin/", admin.site.urls),
]
