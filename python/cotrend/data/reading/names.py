"""A name for each series, from a header of any number of rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from cotrend.data.reading.headings import means
from cotrend.data.reading.layout import Layout
from cotrend.data.reading.numbers import Kind
from cotrend.data.writing import FORMULA
from cotrend.errors import DataError

SEPARATOR = " / "

_MOST_ROWS = 60


def column_names(layout: Layout, columns: Sequence[int]) -> list[str]:
    """The names of some columns: from one row of the header if it tells them apart."""
    cells = layout.cells
    rows = _header_rows(layout, columns)
    texts = [[_restored(cells.text(row, column)) for column in columns] for row in rows]
    worded = [(cells.kinds[row, columns] < Kind.MISSING).any() for row in rows]
    labelled = [any(means(cells.text(row, j), "date") for j in layout.date_columns) for row in rows]
    whole = [n for n, row in enumerate(texts) if all(row) and len(set(row)) == len(row)]
    whole = [n for n in whole if worded[n] or labelled[n] or not any(worded)]
    if whole:
        return texts[max(whole, key=lambda n: (labelled[n], -n))]
    # Words make better names than codes, so they are tried first.
    order = sorted(range(len(rows)), key=lambda n: not worded[n])
    while (
        len(order) > 1
        and not texts[order[0]][0]
        and 5 * sum(map(bool, texts[order[0]])) < len(columns)
    ):
        order.pop(0)  # A title or a unit that happens to stand above a series.
    levels = [texts[n] for n in order]
    names = levels[0] if len(levels) == 1 else joined(levels, len(columns), spread=True)
    if any(names) and not names[-1] and cells.widths is not None:
        row = layout.rows[np.argmax(layout.kinds[:, columns[-1]] != Kind.EMPTY)]
        raise DataError(
            f"There is a value but no heading in {cells.place(row, columns[-1])}. Give the column "
            "a name; or, if a number holds the delimiter, put it in quotes."
        )
    names = [name or f"y{position}" for position, name in enumerate(names)]
    return _numbered(names) if len(rows) > 1 or cells.across else names


def joined(levels: Iterable[Sequence[str]], count: int, *, spread: bool = False) -> list[str]:
    """Join labels level by level, skipping levels that tell no more names apart.

    With `spread`, a label also stands for the blanks after it, as a merged cell does.
    """
    names = [""] * count
    for level in levels:
        labels = list(level)
        for n in range(1, count if spread else 0):
            if not labels[n] and names[n] == names[n - 1]:
                labels[n] = labels[n - 1]
        longer = [SEPARATOR.join(filter(None, pair)) for pair in zip(names, labels, strict=True)]
        if len({*longer, ""}) > len({*names, ""}) and (len(set(longer)) > 1 or count == 1):
            names = longer
    return names


def transform_codes(layout: Layout, columns: Sequence[int]) -> list[int | None]:
    """Each column's code in a header row labelled ``transform``, as FRED-MD and FRED-QD have."""
    cells = layout.cells
    for row in range(max(layout.top - _MOST_ROWS, 0), layout.top):
        if any(means(cells.text(row, column), "transform") for column in layout.date_columns):
            return [
                int(code) if code in range(1, 8) else None for code in cells.numbers[row, columns]
            ]
    return [None] * len(columns)


def _header_rows(layout: Layout, columns: Sequence[int]) -> list[int]:
    """The rows above the data that say something about the columns, short of a title block."""
    cells = layout.cells
    rows: list[int] = []
    worded = False
    for row in range(layout.top - 1, max(layout.top - _MOST_ROWS, 0) - 1, -1):
        kinds = cells.kinds[row]
        if (kinds[columns] != Kind.MISSING).any(where=kinds[columns] != Kind.EMPTY) or (
            row == 0 and not rows and kinds[columns].any()  # A series may be called NA.
        ):
            rows.append(row)
            worded = worded or bool((kinds[columns] < Kind.MISSING).any())
        elif worded and not kinds.any() and not cells.across:
            break
    if cells.across and not rows:
        # The labels follow the last date.
        after = np.arange(layout.rows[-1] + 1, cells.shape[0])[:_MOST_ROWS]
        return [row for row in after.tolist() if (cells.kinds[row, columns] == Kind.WORD).all()]
    return rows[::-1]


def _restored(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return name[1:] if name.startswith("'") and FORMULA.match(name) else name


def _numbered(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered
