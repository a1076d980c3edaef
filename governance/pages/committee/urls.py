from django.urls import path

from governance.pages import announcements, proposals
from governance.pages.committee import business, conflicts, decisions, notices, proposal

urlpatterns = [
    path("proposals/", proposals.ProposalList.as_view(), name="proposals"),
    path("proposals/<int:id>/", proposal.proposal_page, name="proposal"),
    path("decide/", decisions.decisions_page, name="decisions"),
    path("decide/<str:name>/", decisions.decision_page, name="decision"),
    path("matters/", business.MatterList.as_view(), name="matters"),
    path("matters/new/<str:kind>/", business.new_matter, name="new_matter"),
    path("matters/<int:id>/", business.matter_page, name="matter"),
    path("conflicts/", conflicts.ConflictList.as_view(), name="conflicts"),
    path("conflicts/new/", conflicts.new_conflict, name="new_conflict"),
    path("conflicts/<int:id>/", conflicts.conflict_page, name="conflict"),
    path("announcements/", announcements.AnnouncementList.as_view(), name="announcements"),
    path("announcements/new/", notices.notice_page, name="write_notice"),
    path("announcements/<int:id>/", announcements.announcement_page, name="announcement"),
]
