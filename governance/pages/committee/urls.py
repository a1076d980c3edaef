from django.urls import path

from governance.pages import announcements, proposals
from governance.pages.committee import business, decisions

urlpatterns = [
    path("proposals/", proposals.proposals_page, name="proposals"),
    path("proposals/<int:id>/", proposals.proposal_page, name="proposal"),
    path("decide/", decisions.decisions_page, name="decisions"),
    path("decide/<str:name>/", decisions.decision_page, name="decision"),
    path("matters/", business.matters_page, name="matters"),
    path("matters/new/<str:kind>/", business.new_matter, name="new_matter"),
    path("matters/<int:id>/", business.matter_page, name="matter"),
    path("announcements/", announcements.announcements_page, name="announcements"),
    path("announcements/<int:id>/", announcements.announcement_page, name="announcement"),
]
