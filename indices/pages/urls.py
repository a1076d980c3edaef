from django.urls import path
from django.views.generic import RedirectView

import indices.pages.catalogue  # noqa: F401  (here and not at start-up, so that commands do not pay for the admin site)

urlpatterns = [path("indices/", RedirectView.as_view(pattern_name="admin:indices_index_changelist"))]
