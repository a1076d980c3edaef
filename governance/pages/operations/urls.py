from django.urls import path

from governance.pages.operations import action_list, actions, checklist, closes, holds, market_entries, pushes, upload

urlpatterns = [
    path("closes/", closes.CloseList.as_view(), name="closes"),
    path("closes/<str:code>/", holds.close_page, name="close"),
    path("checklist/", checklist.checklist_page, name="checklist"),
    path("pushes/", pushes.pushes_page, name="pushes"),
    path("actions/", action_list.ActionList.as_view(), name="actions"),
    path("actions/new/", actions.choose_action, name="choose_action"),
    path("actions/new/<str:action>/", actions.new_action, name="new_action"),
    path("actions/amend/", actions.amend_action, name="amend_action"),
    path("actions/cancel/", actions.cancel_action, name="cancel_action"),
    path("enter/", market_entries.entries_page, name="entries"),
    path("enter/<str:name>/", market_entries.entry_page, name="entry"),
    path("upload/", upload.upload_page, name="upload"),
    path("upload/templates/<str:kind>/", upload.template_page, name="upload_template"),
    path("upload/<str:stash>/", upload.preview_page, name="preview_upload"),
]
