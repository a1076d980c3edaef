from django.urls import path

from calculations.pages import day, index

urlpatterns = [
    path("index/<str:code>/", index.index_page, name="index"),
    path("index/<str:code>/divisors/", index.divisors_page, name="divisors"),
    path("index/<str:code>/day/<str:date>/", day.day_page, name="day"),
]
