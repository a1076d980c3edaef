from django.urls import path

from governance.pages.operations import actions, closes, market_entries, upload

urlpatterns = [
    path("closes/", closes.closes_page, name="closes"),
    path("actions/", actions.actions_page, name="actions"),
    path("actions/new/", actions.choose_action, name="choose_action"),
    path("actions/new/<str:action>/", actions.new_action, name="new_action"),
    path("actions/amend/", actions.amend_action, name="amend_action"),
    path("actions/cancel/", actions.cancel_action, name="cancel_action"),
    path("enter/<str:name>/", market_entries.entry_page, name="entry"),
    path("upload/", upload.upload_page, name="upload"),
    path("upload/templates/<str:kind>/", upload.template_page, name="upload_template"),
    path("upload/<str:stash>/", upload.preview_page, name="preview_upload"),
]
