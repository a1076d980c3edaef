from django.http import HttpResponse
from django.utils.http import content_disposition_header

from governance.documents.factsheet import factsheet
from indices.models import Index


def factsheet_pdf(index: Index) -> HttpResponse:
    from governance.documents.pdf import as_pdf

    headers = {"Content-Disposition": content_disposition_header(False, f"{index.code}_factsheet.pdf") or ""}
    return HttpResponse(as_pdf(factsheet(index)), content_type="application/pdf", headers=headers)
