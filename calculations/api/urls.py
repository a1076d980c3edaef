from django.urls import path

from calculations.api import days, divisors

urlpatterns = [
    path("indices/<str:code>/constituents/", days.Constituents.as_view()),
    path("indices/<str:code>/divisors/", divisors.Divisors.as_view()),
    path("indices/<str:code>/explain/", days.Explain.as_view()),
]
