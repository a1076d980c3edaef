from django.urls import path

from indices.api import catalogue, levels

urlpatterns = [
    path("indices/", catalogue.Indices.as_view()),
    path("indices/<str:code>/", catalogue.OneIndex.as_view()),
    path("indices/<str:code>/levels/", levels.Levels.as_view()),
    path("indices/<str:code>/levels/latest/", levels.LatestLevels.as_view()),
]
