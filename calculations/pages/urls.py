from django.urls import path

from calculations.pages import day, index, reviews, securities

urlpatterns = [
    path("index/<str:code>/", index.index_page, name="index"),
    path("index/<str:code>/divisors/", index.divisors_page, name="divisors"),
    path("index/<str:code>/day/<str:date>/", day.day_page, name="day"),
    path("index/<str:code>/review/<str:review>/", reviews.review_page, name="review"),
    path("index/<str:code>/pro-forma/", reviews.pro_forma_page, name="pro_forma"),
    path("index/<str:code>/candidates/", reviews.candidates_page, name="candidates"),
    path("securities/<path:id>/", securities.security_page, name="security"),
]
