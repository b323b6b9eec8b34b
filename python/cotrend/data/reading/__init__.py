"""Reading the tables that publishers and spreadsheets write.

`sources` and `text` bring any file to `cells`; `timeline` finds the dates and `layout` the rows
around them; `table` then takes `names` and `values`, and `reshaping` gives a row to each date.
"""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from cotrend.data.reading import layout, sources, table, timeline
from cotrend.data.reading.cells import Cells
from cotrend.data.reading.headings import means
from cotrend.data.reading.timeline import Timeline
from cotrend.errors import DataError, SpecError, quoted, spellchecked

_FREQUENCIES = {
    word: words[0]
    for words in (
        ("Y", "A", "YS", "YE", "ANNUAL", "YEARLY"),
        ("Q", "QS", "QE", "QUARTERLY"),
        ("M", "MS", "ME", "MONTHLY"),
        ("W", "WEEKLY"),
        ("D", "B", "DAILY"),
    )
    for word in words
}


@spellchecked
def read(
    path: sources.Source,
    *,
    columns: str | Sequence[str] | None = None,
    date: str | Sequence[str] | None = None,
    freq: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    r"""Read time series from delimited text, a workbook or a Parquet file.

    The encoding, the delimiter, the header, the dates and the spelling of numbers are all worked
    out from the file. An option is needed only where the file is ambiguous, and the error then
    names it. What was left out is logged to the ``cotrend`` logger at level INFO.

    Parameters
    ----------
    path
        A path or an open file.
    columns
        The series to keep, in this order. The other columns may hold anything.
    date
        The heading of the dates, or the headings of their parts, as in ``["Year", "Month"]``.
    freq
        ``"Y"``, ``"Q"``, ``"M"``, ``"W"`` or ``"D"``: the rows to take from a file that mixes
        frequencies, or the frequency of dates that do not show it. Nothing is aggregated.
    sheet
        A workbook's sheet, by name or by position from 0. By default, the first with a dated table.
    encoding
        Needed for a code page other than Shift-JIS and Windows-1252.
    decimal
        ``"."`` or ``","``.
    dayfirst
        Whether ``3/1/2020`` is in January.

    Returns
    -------
    DataFrame
        Floats, oldest first, with a PeriodIndex for monthly, quarterly and annual data and a
        DatetimeIndex otherwise. The codes of FRED-MD and FRED-QD are in ``attrs["transform"]``.

    Examples
    --------
    >>> import io
    >>> ct.read(io.StringIO("Prices\nMonth;CPI\nJan 2020;99,8\nFeb 2020;100,1"))["CPI"].to_dict()
    {Period('2020-01', 'M'): 99.8, Period('2020-02', 'M'): 100.1}
    """
    wanted, date_names = _names("columns", columns), _names("date", date)
    if freq is not None and str(freq).upper() not in _FREQUENCIES:
        raise SpecError(f"freq must be 'Y', 'Q', 'M', 'W' or 'D', not {quoted(freq)}.")
    freq = freq and _FREQUENCIES[freq.upper()]
    for option, value, valid in (
        ("decimal", decimal, (".", ",")),
        ("dayfirst", dayfirst, (True, False)),
    ):
        if value is not None and not (isinstance(value, Hashable) and value in valid):
            raise SpecError(f"{option} must be {valid[0]!r} or {valid[1]!r}, not {value!r}.")
    if not isinstance(encoding, str | None):
        raise SpecError(f"encoding must be a name such as 'cp1250', not {encoding!r}.")
    try:
        cells, found, beside = _choose_sheet(sources.sheets(path, sheet, encoding), date_names)
        if found is None:
            return table.to_frame(layout.undated_table(cells), wanted, freq, decimal)
        dates, used = found.read(beside, dayfirst, freq, lean=_has_codes(found))
        return table.to_frame(layout.dated_table(found.cells, dates, used), wanted, freq, decimal)
    except DataError as error:
        name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", None)
        source = "the file" if name is None else f"'{name}'"
        raise type(error)(f"Cannot read {source}. {error}") from None


def _names(option: str, value: object) -> list[str] | None:
    if value is None:
        return None
    given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not (names := list(dict.fromkeys(map(str, given)))):
        raise SpecError(f"{option} is empty. Name a column, or leave the option out.")
    return names


def _choose_sheet(
    sheets: Iterable[tuple[str | None, Cells]], date: list[str] | None
) -> tuple[Cells, Timeline | None, list[int] | None]:
    """The first sheet with a dated table, its dates, and the columns that `date` names."""
    seen: list[tuple[str | None, Cells, Timeline | None]] = []
    for name, cells in sheets:
        if date is not None and date[0] in cells.texts:
            return cells, *timeline.named(cells, date)
        if cells.kinds.any():
            found = timeline.find(cells) if date is None else None
            seen.append((name, cells, found))
            if found is not None and (name is None or found.is_convincing):
                break
    if not seen:
        raise DataError("It is empty.")
    name, cells, found = (
        max(
            seen,
            key=lambda one: (one[2].distinct if one[2] else 0, np.isfinite(one[1].numbers).sum()),
        )
        if len(seen) > 1 and not (seen[-1][2] and seen[-1][2].is_convincing)
        else seen[-1]
    )
    if date is not None:
        return cells, *timeline.named(cells, date)
    if name is not None:
        layout.log.info("Read the sheet '%s'.", name)
    return cells, found, None


def _has_codes(found: Timeline) -> bool:
    """Whether the file has FRED-MD's row of codes, and so its American dates."""
    return any(means(word, "transform") for word in found.headings)
