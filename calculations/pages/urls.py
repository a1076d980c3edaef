from django.urls import path

from calculations.pages import closes, day, histories, index, master, reviews, securities

urlpatterns = [
    path("index/<str:code>/", index.index_page, name="index"),
    path("index/<str:code>/levels/", histories.LevelList.as_view(), name="levels"),
    path("index/<str:code>/divisors/", histories.DivisorList.as_view(), name="divisors"),
    path("index/<str:code>/findings/", histories.FindingList.as_view(), name="findings"),
    path("index/<str:code>/day/<str:date>/", day.day_page, name="day"),
    path("index/<str:code>/review/<str:review>/", reviews.review_page, name="review"),
    path("index/<str:code>/pro-forma/", reviews.pro_forma_page, name="pro_forma"),
    path("index/<str:code>/candidates/", reviews.candidates_page, name="candidates"),
    path("securities/", master.SecurityList.as_view(), name="securities"),
    path("complete/securities/", master.completions, name="complete_security"),
    # An id may hold slashes, so nothing can follow it.
    path("closes-of/<path:id>/", closes.closes_page, name="security_closes"),
    path("holders-of/<path:id>/", master.HolderList.as_view(), name="security_holders"),
    path("securities/<path:id>/", securities.security_page, name="security"),
]
