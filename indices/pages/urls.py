from django.urls import path
from django.views.generic import RedirectView

from indices.pages.catalogue import IndexList

urlpatterns = [
    path("indices/", RedirectView.as_view(pattern_name="indices")),
    path("indices/index/", IndexList.as_view(), name="indices"),
    path("indices/index/<str:code>/change/", RedirectView.as_view(pattern_name="index")),
]
