"""A report as one HTML file that needs nothing else."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from pathlib import Path

from .report import Report, Table


def html_page(report: Report, images: Mapping[str, bytes], versions: Mapping[str, str]) -> str:
    """`images` holds each chart's PNG by name. The first table comes before the charts, and the rest after."""
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    figures = [
        f'<figure><figcaption>{escape(chart.caption)}</figcaption><img alt="{escape(chart.caption)}" '
        f'src="data:image/png;base64,{b64encode(images[chart.name]).decode()}"></figure>'
        for chart in report.charts
    ]
    tables = [_table(table) for table in report.tables]
    parts = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(report.title)}</title><style>{style}</style></head><body>",
        f"<h1>{escape(report.title)}</h1>",
        *(f"<p>{escape(sentence)}</p>" for sentence in report.summary),
        _notices(report.notices),
        *tables[:1],
        *figures,
        *tables[1:],
        f"<footer>{escape(', '.join(f'{name} {version}' for name, version in versions.items()))}</footer>",
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _notices(notices: list[str]) -> str:
    items = "".join(f"<li>{escape(notice)}</li>" for notice in notices)
    return f'<ul class="notices">{items}</ul>' if items else ""


def _table(table: Table) -> str:
    header, rows = table.cells()
    classes = [' class="text"' if is_text else "" for is_text in table.text_columns()]

    def row(tag: str, cells: list[str]) -> str:
        pairs = zip(classes, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{style}>{escape(cell)}</{tag}>' for style, cell in pairs)}</tr>"

    body = "\n".join(row("td", cells) for cells in rows)
    return f'<h2>{escape(table.title)}</h2><div class="scroll"><table>{row("th", header)}\n{body}</table></div>'
