from io import BytesIO

from pypdf import PdfReader


def text_of_pdf(content):
    return "\n".join(page.extract_text() for page in PdfReader(BytesIO(content)).pages)
