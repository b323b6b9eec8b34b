"""Summaries that print as text and show as HTML."""

from __future__ import annotations

import html
import math
import numbers
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from cotrend.core.options import CRITERIA
from cotrend.data import calendar

WIDTH = 88
MOST_ROWS = 60


def number_text(value: float) -> str:
    """A number to at least four significant digits, whatever the data's units."""
    if math.isnan(value):
        return "-"
    size = abs(value)
    if size == 0 or math.isinf(size):
        return f"{value + 0.0:g}"
    if not 1e-3 <= size < 1e9:
        return f"{value:.3e}"
    return f"{value:.{max(2, min(6, 3 - math.floor(math.log10(size))))}f}"


def pvalue_text(value: float) -> str:
    """A p-value to four decimals."""
    return "-" if math.isnan(value) else "<0.0001" if value < 1e-4 else f"{value:.4f}"


def chosen_text(count: int, option: object) -> str:
    """An order or a count, with the rule that chose it if `option` names one."""
    if not isinstance(option, str):
        return str(count)
    return f"{count}, by {option.upper() if option in CRITERIA else option}"


def cell_text(value: object) -> str:
    """Any value as a table shows it, on one line."""
    if value is None or value is pd.NA:
        return "-"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return number_text(float(value))
    if isinstance(value, tuple):
        return " ".join(map(cell_text, value))
    return "".join(c if c.isprintable() else " " for c in calendar.label(value))


def display_width(text: str) -> int:
    """The columns that text takes on a terminal, where Japanese characters take two."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def paragraphs(*texts: str) -> str:
    """Sentences wrapped for a terminal, a paragraph for each text that is not empty."""
    wrapped = (textwrap.fill(text, WIDTH, break_on_hyphens=False) for text in texts if text)
    return "\n\n".join(wrapped)


def _pad(text: str, width: int, *, left: bool) -> str:
    fill = " " * (width - display_width(text))
    return text + fill if left else fill + text


def _aligned(rows: Sequence[Sequence[str]], left: Sequence[bool]) -> list[str]:
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(_pad(row[j], widths[j], left=left[j]) for j in range(len(row))).rstrip()
        for row in rows
    ]


def _column_text(name: object, column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        return [cell_text(value) for value in column]
    if name == "p" or str(name).endswith(("pvalue", " p")):
        return [pvalue_text(value) for value in column]
    sizes = column.abs()
    largest = sizes[sizes < math.inf].max()
    if not 1e-4 <= largest < 1e7:
        return [number_text(value) for value in column]
    decimals = 6 if largest < 1e-2 else 4 if largest < 100 else 2
    return [_with_decimals(value, decimals) for value in column]


def _with_decimals(value: float, decimals: int) -> str:
    """A column's decimals line its points up, but a small value keeps two digits all the same."""
    if not math.isfinite(value):
        return number_text(value)
    needed = 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value + 0.0:.{max(decimals, needed)}f}" if needed <= 6 else f"{value:.1e}"


def table_text(table: pd.DataFrame, most: int = MOST_ROWS) -> tuple[list[list[str]], list[bool]]:
    """The header and rows as text, and for each column whether it is set to the left."""
    shown = table.iloc[:most]
    columns = [["", *map(cell_text, shown.index)]]
    columns += [[cell_text(name), *_column_text(name, column)] for name, column in shown.items()]
    left = [True, *(all(isinstance(x, str) for x in column) for _, column in shown.items())]
    return [list(row) for row in zip(*columns, strict=True)], left


def _left_out(table: pd.DataFrame) -> list[str]:
    hidden = len(table) - MOST_ROWS
    return [f"... and {hidden:,} more rows"] if hidden > 0 else []


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """Facts, tables and notes about a result.

    Attributes
    ----------
    title
        The heading.
    facts
        Single values, by label.
    tables
        DataFrames by caption, whole and unrounded, though a long one is shown in part.
    notes
        Sentences that follow the tables.
    """

    title: str
    facts: Mapping[str, object] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def _fact_lines(self) -> list[str]:
        pairs = [(label, cell_text(value)) for label, value in self.facts.items()]
        if len(pairs) >= 4:
            half = (len(pairs) + 1) // 2
            halves = zip(pairs[:half], [*pairs[half:], ("", "")], strict=False)
            lines = _aligned([(*first, "", *second) for first, second in halves], [True] * 5)
            if max(map(display_width, lines)) <= WIDTH:
                return lines
        return _aligned(pairs, [True, True])

    def __str__(self) -> str:
        blocks = [self._fact_lines()] if self.facts else []
        for caption, table in self.tables.items():
            header, *rows = _aligned(*table_text(table))
            rule = "-" * max(map(display_width, [header, *rows]))
            blocks.append([cell_text(caption), header, rule, *rows, *_left_out(table)])
        if self.notes:
            blocks.append([paragraphs(note) for note in self.notes])
        title = cell_text(self.title)
        body = "\n\n".join("\n".join(filter(None, block)) for block in blocks)
        return f"{title}\n{'=' * min(display_width(title), WIDTH)}\n{body}"

    __repr__ = __str__

    def _repr_html_(self) -> str:
        def row(cells: Sequence[str], left: Sequence[bool], tag: str = "td") -> str:
            sides = ("left" if flush else "right" for flush in left)
            return "<tr>{}</tr>".format(
                "".join(
                    f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
                    for cell, side in zip(cells, sides, strict=True)
                )
            )

        parts = [f"<h4>{html.escape(self.title)}</h4>"]
        if self.facts:
            facts = (row([k, cell_text(v)], [True, True]) for k, v in self.facts.items())
            parts.append(f"<table>{''.join(facts)}</table>")
        for caption, table in self.tables.items():
            (header, *rows), left = table_text(table)
            parts.append(
                f'<table><caption style="text-align:left">{html.escape(caption)}</caption>'
                f"<thead>{row(header, left, 'th')}</thead>"
                f"<tbody>{''.join(row(cells, left) for cells in rows)}</tbody></table>"
            )
            parts += [f"<p>{line}</p>" for line in _left_out(table)]
        parts += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        return f"<div>{''.join(parts)}</div>"
