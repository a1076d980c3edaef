"""One sheet as xlsx, xls or ods, with the cells that a CSV file cannot have."""

import io
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape

import openpyxl
import xlwt

ODS_NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)


class Percent(NamedTuple):
    value: float
    shown_as: str = "0.00%"


class Error(NamedTuple):
    text: str = "#REF!"


class Formula(NamedTuple):
    """With no saved value."""

    text: str = "1+1"


def _xlsx(rows, out):
    book = openpyxl.Workbook()
    for down, row in enumerate(rows, 1):
        for across, value in enumerate(row, 1):
            cell = book.active.cell(down, across)
            match value:
                case Percent():
                    cell.value, cell.number_format = value
                case Error():
                    cell.value = value.text
                case Formula():
                    cell.value = f"={value.text}"
                case _:
                    cell.value = value
    book.save(out)


def _xls(rows, out):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            match value:
                case Percent():
                    sheet.write(down, across, value.value, xlwt.easyxf(num_format_str=value.shown_as))
                case Error():
                    sheet.row(down).set_cell_error(across, {"#N/A": "#N/A!"}.get(value.text, value.text))
                case Formula():
                    sheet.write(down, across, xlwt.Formula(value.text))
                case _:
                    sheet.write(down, across, value)
    book.save(out)


def _ods_cell(value):
    match value:
        case Percent():
            return f'<table:table-cell office:value-type="percentage" office:value="{value.value}"/>'
        case Error():
            kind = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
            return f"<table:table-cell {kind}><text:p>{value.text}</text:p></table:table-cell>"
        case Formula():
            return f'<table:table-cell table:formula="of:={value.text}"/>'
        case str():
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{value}"/>'


def _ods(rows, out):
    body = "".join(f"<table:table-row>{''.join(map(_ods_cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {ODS_NAMESPACES}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


def workbook(suffix, rows):
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[suffix](rows, out := io.BytesIO())
    return out.getvalue()
