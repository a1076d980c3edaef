from django.urls import path

from events.pages import log

urlpatterns = [
    path("log/", log.browse, name="events"),
    path("log/<int:position>/", log.one_event, name="event"),
    path("sources/<str:sha256>", log.source_file, name="source"),
]
