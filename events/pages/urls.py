from django.urls import path

from events.pages import event
from events.pages.log import EventList

urlpatterns = [
    path("log/", EventList.as_view(), name="events"),
    path("log/<int:position>/", event.one_event, name="event"),
    path("sources/<str:sha256>", event.source_file, name="source"),
]
