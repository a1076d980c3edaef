"""A factsheet as a PDF. ReportLab is slow to import, so import this module only when one is asked for."""

from functools import cache
from html import escape
from io import BytesIO
from typing import Any

from font_roboto import font_files
from reportlab import platypus
from reportlab.graphics.shapes import Drawing, Line, PolyLine, Rect, String
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont

from governance.documents.chart import BOTTOM, HEIGHT, MARGIN, WIDTH, Chart
from governance.documents.factsheet import Factsheet
from governance.documents.performance import Table

_FONT, _BOLD = "Roboto", "RobotoBold"
_INK, _GREY, _RULE, _SHADE, _ACCENT = map(HexColor, ("#111827", "#4b5563", "#e5e7eb", "#f3f4f6", "#0f766e"))
_EDGE = 34
_ROOM = A4[0] - 2 * _EDGE - 12  # a frame has 6 points of padding
_UNPRINTABLE = "A character that this font lacks is shown by its Unicode number. The web page shows it as written."


@cache
def _printable() -> frozenset[int]:
    fonts = [TTFont(name, font_files[name]) for name in (_FONT, _BOLD)]
    for font in fonts:
        registerFont(font)
    return frozenset(fonts[0].face.charToGlyph).intersection(fonts[1].face.charToGlyph)


class _Writer:
    def __init__(self) -> None:
        self.printable, self.lacks_characters = _printable(), False

    def text(self, text: str, size: float = 7.5, font: str = _FONT, colour: Any = _INK, **style: Any) -> Any:
        words = " ".join(text.split())
        printed = "".join(one if ord(one) in self.printable else f"[U+{ord(one):04X}]" for one in words)
        self.lacks_characters |= printed != words
        look = ParagraphStyle("", fontName=font, fontSize=size, leading=size * 1.25, textColor=colour, **style)
        return platypus.Paragraph(escape(printed, quote=False), look)

    def heading(self, text: str) -> Any:
        return self.text(text, 9.5, _BOLD, _ACCENT, spaceBefore=7, spaceAfter=2, keepWithNext=True)

    def table(self, table: Table, width: float) -> list[Any]:
        def cells(row: list[str], **look: Any) -> list[Any]:
            return [
                self.text(cell, alignment=TA_LEFT if at < table.texts else TA_RIGHT, **look)
                for at, cell in enumerate(row)
            ]

        rows = [cells(table.columns, font=_BOLD, colour=_GREY)] if table.columns else []
        rows += map(cells, table.rows)
        count = len(rows[0])
        shares = [1 / count] * count if table.columns else [0.2, 0.65, 0.15] if table.texts == 2 else [0.75, 0.25]
        style: list[tuple[Any, ...]] = [("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE)]
        style += [(f"{side}PADDING", (0, 0), (-1, -1), 0.8) for side in ("TOP", "BOTTOM", "LEFT", "RIGHT")]
        widths = [width * share for share in shares]
        return [self.heading(table.title), platypus.Table(rows, widths, style=style, repeatRows=bool(table.columns))]


def _drawing(chart: Chart) -> Any:
    scale = _ROOM / WIDTH
    drawing = Drawing(_ROOM, HEIGHT * scale, transform=(scale, 0, 0, scale, 0, 0))

    def label(x: float, y: float, text: str, anchor: str, colour: Any = _GREY) -> None:
        drawing.add(String(x, HEIGHT - y, text, fontName=_FONT, fontSize=10, fillColor=colour, textAnchor=anchor))

    if chart.back_tested:
        drawing.add(Rect(MARGIN, HEIGHT - BOTTOM, chart.back_tested, BOTTOM, fillColor=_SHADE, strokeColor=None))
        label(MARGIN + 4, 10, "Back-tested", "start")
    for y, text in chart.grid:
        drawing.add(Line(MARGIN, HEIGHT - y, WIDTH, HEIGHT - y, strokeColor=_RULE))
        label(MARGIN - 6, y + 3, text, "end")
    for x, text, anchor in chart.dates:
        label(x, HEIGHT - 4, text, anchor)
    for at, (name, colour, points) in enumerate(chart.lines):
        drawing.add(PolyLine([part for x, y in points for part in (x, HEIGHT - y)], strokeColor=HexColor(colour)))
        label(WIDTH - 50 * (len(chart.lines) - 1 - at), 10, f"— {name}", "end", HexColor(colour))
    return drawing


def as_pdf(sheet: Factsheet) -> bytes:
    writer = _Writer()
    story = [writer.text(sheet.name, 18, _BOLD), *(writer.text(line, 8, colour=_GREY) for line in sheet.introduction)]
    story += [platypus.HRFlowable("100%", 1.5, color=_ACCENT, spaceBefore=4)]
    story += [writer.heading(f"Levels in {sheet.currency}"), _drawing(sheet.chart)]
    for table in sheet.tables:
        story += writer.table(table, _ROOM)
    if halves := [writer.table(table, _ROOM / 2 - 12) for table in sheet.breakdowns]:
        top = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
        story.append(platypus.Table([halves], _ROOM / 2, style=top, hAlign="LEFT", spaceBefore=4))
    notes = [*sheet.notes, _UNPRINTABLE] if writer.lacks_characters else sheet.notes
    story += [writer.text(note, 7, colour=_GREY, spaceBefore=4) for note in notes]
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _EDGE)
    out = BytesIO()
    # Invariant: the same figures give the same bytes, and so the same ETag.
    platypus.SimpleDocTemplate(out, pagesize=A4, title=f"{sheet.name}: factsheet", invariant=True, **margins).build(
        story
    )
    return out.getvalue()
