"""The frame of a report: one HTML file that needs no network."""

import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from service.core.errors import InputError

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 1100px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #d5dae1 }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25em .8em; border-bottom: 1px solid #e4e8ed; text-align: right }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
"""


class HtmlDocument:
    """Takes plain text throughout, and escapes it."""

    def __init__(self, title: str) -> None:
        self._title = html.escape(title)
        self._parts: list[str] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{html.escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{html.escape(text)}</p>")

    def bullets(self, lines: Iterable[str]) -> None:
        self._parts.append(f"<ul>{_cells('li', lines)}</ul>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        body = "".join(f"<tr>{_cells('td', row)}</tr>" for row in rows)
        self._parts.append(f'<div class="table"><table><tr>{_cells("th", header)}</tr>{body}</table></div>')

    def figure(self, figure: Figure, height_px: int = 320) -> None:
        """Plotly reads tags in its labels: pass users' names through `label`."""
        margin = {"l": 60, "r": 20, "t": 40, "b": 40}
        figure.update_layout(template="plotly_white", colorway=COLOURS, height=height_px, margin=margin)
        self._parts.append(figure.to_html(full_html=False, include_plotlyjs=False, config={"displaylogo": False}))

    def write(self, path: Path) -> None:
        page = (
            '<!doctype html><html lang="en"><head><meta charset="utf-8">'
            f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>{self._title}</title>'
            f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
            f"<body><h1>{self._title}</h1>{''.join(self._parts)}</body></html>"
        )
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(page, encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; name a file that this user can write") from None


def label(text: str) -> str:
    """A user's name, made safe for a plot's title or legend."""
    return html.escape(text, quote=False)


def _cells(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)
