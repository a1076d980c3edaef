from django.urls import path

from calculations.pages.index import EXTRAS
from governance.pages import announcements, audit, dashboard, factsheet, proposals
from governance.pages.accounts import code, own, passwords, users
from governance.pages.committee import business, decisions
from governance.pages.live import live_panel
from governance.pages.operations import actions, market_entries, upload

EXTRAS.extend([live_panel, factsheet.factsheet_link, decisions.decision_links])

urlpatterns = [
    path("", dashboard.dashboard),
    path("index/<str:code>/factsheet/", factsheet.factsheet_page, name="factsheet"),
    path("closes/", dashboard.closes_page, name="closes"),
    path("proposals/", proposals.proposals_page, name="proposals"),
    path("proposals/<int:id>/", proposals.proposal_page, name="proposal"),
    path("actions/", actions.actions_page, name="actions"),
    path("actions/new/", actions.choose_action, name="choose_action"),
    path("actions/new/<str:action>/", actions.new_action, name="new_action"),
    path("actions/amend/", actions.amend_action, name="amend_action"),
    path("actions/cancel/", actions.cancel_action, name="cancel_action"),
    path("enter/<str:name>/", market_entries.entry_page, name="entry"),
    path("upload/", upload.upload_page, name="upload"),
    path("upload/templates/<str:kind>/", upload.template_page, name="upload_template"),
    path("upload/<str:stash>/", upload.preview_page, name="preview_upload"),
    path("decide/", decisions.decisions_page, name="decisions"),
    path("decide/<str:name>/", decisions.decision_page, name="decision"),
    path("matters/", business.matters_page, name="matters"),
    path("matters/new/<str:kind>/", business.new_matter, name="new_matter"),
    path("matters/<int:id>/", business.matter_page, name="matter"),
    path("announcements/", announcements.announcements_page, name="announcements"),
    path("announcements/<int:id>/", announcements.announcement_page, name="announcement"),
    path("judgments/", audit.judgments_page, name="judgments"),
    path("unreviewed/", audit.unreviewed_page, name="unreviewed"),
    path("assurance/", audit.assurance_page, name="assurance"),
    path("accounts/", users.accounts_page, name="accounts"),
    path("accounts/<int:id>/", users.account_page, name="account"),
    path("account/", own.my_account_page, name="my_account"),
    path("password_change/", passwords.change_password_page),
    path("password/<uidb64>/<token>/", passwords.SetPassword.as_view(), name="set_password"),
    path("code/", code.code_page, name="code"),
]
