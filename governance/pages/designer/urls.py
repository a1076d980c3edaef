from django.urls import path

from governance.pages.designer import comparison, desk, shelf, telling  # noqa: F401  (it registers its sentences)

urlpatterns = [
    path("designs/", shelf.DraftList.as_view(), name="designs"),
    path("designs/new/", desk.new_design_page, name="new_design"),
    path("designs/compare/", comparison.comparison_page, name="compare_designs"),
    path("designs/<int:id>/", desk.design_page, name="design"),
    path("designs/<int:id>/propose/", shelf.propose_page, name="propose_design"),
    path("designs/<int:id>/discard/", shelf.discard_page, name="discard_design"),
]
