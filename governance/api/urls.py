from django.urls import path

from governance.api import proposals

urlpatterns = [
    path("proposals/", proposals.Proposals.as_view()),
    path("proposals/<int:id>/", proposals.OneProposal.as_view()),
    path("proposals/<int:id>/votes/", proposals.Votes.as_view()),
    path("imports/", proposals.Imports.as_view()),
]
