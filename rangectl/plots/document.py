"""A document of tables and pictures, as one HTML file or as PDF. All text is shown as text."""

import base64
import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from rangectl.core.formatting import printable
from rangectl.files.output import writing

SUFFIXES = (".html", ".htm", ".pdf")
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; max-width: 52em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h2 { border-bottom: 2px solid #0072b2; margin-top: 1.6em; break-after: avoid }
.banner { background: #fff1d6; border-left: 5px solid #e69f00; padding: .5em .8em }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .2em .5em; border-bottom: 1px solid #ddd }
th { width: 12em; font-weight: 600 }
img { display: block; max-width: 100%; max-height: 32em; margin: 1em auto }
tr, img { break-inside: avoid }
@page { margin: 15mm }
@media print { body { font-size: 10pt; margin: 0 auto } img { max-height: 26em } }
"""
_LONGEST_CELL = 1500  # characters; a PDF table cannot split a row across pages


@dataclass(frozen=True, kw_only=True)
class Interactive:
    """A part that only a browser with scripts shows, and that is not printed.

    Its markup, style and scripts are the program's own. Whatever came from a user is in `data`,
    which the scripts find as JSON in the element #data.
    """

    markup: str
    style: str
    scripts: Sequence[str]
    data: Mapping[str, Any]


@dataclass(frozen=True)
class Section:
    title: str
    rows: Sequence[tuple[str, str]] = ()
    pictures: Sequence[bytes] = ()  # PNG
    interactive: Interactive | None = None  # follows the rest, in HTML


def is_html(path: Path) -> bool:
    return path.suffix.lower() != ".pdf"


def write_document(
    title: str, banners: Sequence[str], sections: Sequence[Section], path: Path
) -> None:
    render = _html if is_html(path) else _pdf
    with writing(path) as temporary:
        temporary.write_bytes(render(title, banners, sections))


def _text(text: str) -> str:
    return "<br/>".join(escape(printable(line)) for line in text.splitlines())


def _html(title: str, banners: Sequence[str], sections: Sequence[Section]) -> bytes:
    live = [section.interactive for section in sections if section.interactive]
    scripts = [script for part in live for script in part.scripts]
    # The browser is to fetch nothing, and to run no script but these.
    allowed = " ".join(f"'sha256-{_digest(script)}'" for script in scripts) or "'none'"
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {allowed}"
    style = _STYLE + "".join(part.style for part in live)
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(printable(title))}</title><style>{style}</style></head>",
        f"<body><h1>{_text(title)}</h1>",
        *(f'<p class="banner">{_text(text)}</p>' for text in banners),
    ]
    for section in sections:
        parts.append(f"<h2>{_text(section.title)}</h2>")
        for picture in section.pictures:
            source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
            parts.append(f'<img alt="{escape(section.title)}" src="{source}">')
        rows = (f"<tr><th>{_text(a)}</th><td>{_text(b)}</td></tr>" for a, b in section.rows)
        parts += ["<table>", *rows, "</table>"]
        if section.interactive:
            parts.append(section.interactive.markup)
    for part in live:
        # With no "<" in it, no text can end the element or open a comment.
        data = json.dumps(part.data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
        parts.append(f'<script type="application/json" id="data">{data}</script>')
    parts += [f"<script>{script}</script>" for script in scripts]
    return "\n".join([*parts, "</body></html>\n"]).encode("utf-8", "replace")


def _digest(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _pdf(title: str, banners: Sequence[str], sections: Sequence[Section]) -> bytes:
    import matplotlib
    from reportlab import platypus
    from reportlab.lib.styles import ParagraphStyle
    from reportlab.pdfbase import pdfmetrics, ttfonts

    # The standard PDF fonts lack Greek letters and the minus sign.
    for name in ("DejaVuSans", "DejaVuSans-Bold"):
        file = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")
        pdfmetrics.registerFont(ttfonts.TTFont(name, file))

    def paragraph(text: str, size: float = 8.5, bold: bool = False, **more: Any) -> Any:
        font = "DejaVuSans-Bold" if bold else "DejaVuSans"
        style = ParagraphStyle("", fontName=font, fontSize=size, leading=1.25 * size, **more)
        return platypus.Paragraph(_text(text), style)

    def footer(canvas: Any, document: Any) -> None:
        canvas.setFont("DejaVuSans", 8)
        canvas.drawCentredString(document.pagesize[0] / 2, 28, str(document.page))

    story = [paragraph(title[:300], 17, True, spaceAfter=12)]
    story += [
        paragraph(text, backColor="#fff1d6", borderPadding=4, spaceAfter=11) for text in banners
    ]
    for section in sections:
        body = [
            platypus.Image(io.BytesIO(p), 480, 300, kind="proportional") for p in section.pictures
        ]
        cells = [
            [
                paragraph("" if at else name[:200], bold=True),
                paragraph(text[at : at + _LONGEST_CELL]),
            ]
            for name, text in section.rows
            for at in range(0, max(len(text), 1), _LONGEST_CELL)
        ]
        if cells:
            style = [
                ("VALIGN", (0, 0), (-1, -1), "TOP"),
                ("LINEBELOW", (0, 0), (-1, -1), 0.3, "#cccccc"),
            ]
            body.append(platypus.Table(cells, colWidths=(120, 360), style=style, splitInRow=1))
        heading = paragraph(
            section.title, 12, True, spaceBefore=14, spaceAfter=5, textColor="#0072b2"
        )
        story += [platypus.CondPageBreak(340 if section.pictures else 90), heading, *body]
    buffer = io.BytesIO()
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), 50)
    document = platypus.SimpleDocTemplate(buffer, title=printable(title), author="", **margins)
    document.build(story, onFirstPage=footer, onLaterPages=footer)
    return buffer.getvalue()
