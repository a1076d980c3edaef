from django.urls import path

from events.api import facts, log, signing, ticks

urlpatterns = [
    path("ticks/", ticks.Ticks.as_view()),
    path("securities/", facts.Securities.as_view()),
    path("securities/<path:id>/", facts.OneSecurity.as_view()),
    path("facts/<str:kind>/", facts.Facts.as_view()),
    path("events/", log.Events.as_view()),
    path("events/<int:position>/", log.OneEvent.as_view()),
    path("keys/", signing.Keys.as_view()),
    path("heads/latest/", signing.LatestHead.as_view()),
    path("anchors/<str:anchor>/", signing.OneAnchor.as_view()),
    path("sources/<str:sha256>", log.SourceFile.as_view()),
]
