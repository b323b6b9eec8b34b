"""Opening a file, and telling its format by its content and not by its name."""

from __future__ import annotations

import io
import json
import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from cotrend import _native
from cotrend.data import limits
from cotrend.data.reading import text
from cotrend.data.reading.cells import Cells, require_size
from cotrend.data.reading.numbers import Kind
from cotrend.data.writing import PathLike
from cotrend.errors import (
    CotrendError,
    DataError,
    FileError,
    SpecError,
    import_extra,
    quoted,
    suggestion,
)

Source: TypeAlias = PathLike | IO[bytes] | IO[str]

_BYTES_PER_THREAD = 1 << 24
_ZIP, _OLD_EXCEL, _GZIP, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1"
_MARKUP = re.compile(rb"\s*(?:<[!?a-zA-Z][^>]*>\s*<|\{\s*\"|\[\s*[\[{]|%PDF)")


def sheets(
    source: Source, sheet: str | int | None, encoding: str | None
) -> Iterator[tuple[str | None, Cells]]:
    """The sheets of a file that are not empty, with their names; only a workbook has several."""
    data = _content(source)
    if data[:2].tobytes() == _GZIP:
        data = _unpacked(data.tobytes())
    head = data[:5].tobytes()
    if head.startswith((_ZIP, _OLD_EXCEL)):
        yield from _workbook(data.tobytes(), sheet)
    elif sheet is not None:
        raise SpecError("sheet is for workbooks, and this file is not one.")
    elif head.startswith(_PARQUET) and not head[4:].isalnum():
        yield None, _parquet(data.tobytes())
    elif len(data := text.to_utf8(data, encoding)):
        if _MARKUP.match(data[:4096].tobytes()):
            raise DataError(
                "It is a web page, XML, JSON or PDF. Download the table as CSV or Excel."
            )
        yield None, text.split(data)


def _content(source: Source) -> text.Bytes:
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise SpecError(f"read takes a path or an open file, not {type(source).__name__}.")
    try:
        if not isinstance(source, str | os.PathLike):
            return _streamed(source)
        path = Path(source).expanduser()
        with path.open("rb") as file:
            if not path.is_file():
                return _streamed(file)
            _require_bytes(size := os.fstat(file.fileno()).st_size)
            return _stored(file, size)
    except CotrendError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        hint = " Download it first." if "://" in str(source) else ""
        raise FileError(f"{getattr(error, 'strerror', None) or error}.{hint}") from None


def _stored(file: IO[bytes], size: int) -> text.Bytes:
    """The content of an ordinary file. NumPy asks for huge pages, which halves the time."""
    count = min(size // _BYTES_PER_THREAD, _native.thread_limit())
    if count > 1 and hasattr(os, "preadv"):
        parts = np.array_split(content := np.empty(size, np.uint8), count)
        starts = np.cumsum([0, *map(len, parts[:-1])])
        # No thread can be started once the main one has ended.
        with suppress(RuntimeError), ThreadPoolExecutor(count) as pool:
            done = pool.map(
                lambda part, start: os.preadv(file.fileno(), [part], start), parts, starts
            )
            if sum(done) == size:
                return content
    return np.fromfile(file, np.uint8)


def _streamed(file: IO[bytes] | IO[str]) -> text.Bytes:
    """The content of something that has no size, and may have no end."""
    content = bytearray()
    while part := file.read(1 << 20):
        content += part.encode(errors="replace") if isinstance(part, str) else part
        _require_bytes(len(content))
    return np.frombuffer(content, np.uint8)


def _unpacked(data: bytes) -> text.Bytes:
    import gzip

    with _unpacking("gzip file"):
        # Measured first, so that a small file cannot fill the memory before it is refused.
        size, file = 0, gzip.GzipFile(fileobj=io.BytesIO(data))
        while part := file.read(1 << 20):
            _require_bytes(size := size + len(part))
        return np.frombuffer(gzip.decompress(data), np.uint8)


def _require_bytes(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise DataError(
            f"It is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes, unpacked."
        )


@contextmanager
def _unpacking(kind: str) -> Iterator[None]:
    """Report whatever another library raises on a damaged file, a Rust panic included."""
    try:
        yield
    except (CotrendError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise DataError(f"It is not a readable {kind}: {str(error).strip().rstrip('.')}.") from None


def _workbook(data: bytes, sheet: str | int | None) -> Iterator[tuple[str, Cells]]:
    with _unpacking("workbook"):
        if data.startswith(_ZIP):
            _inspect_archive(data)
        calamine = import_extra("python_calamine", "files", "Reading a workbook")
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    if isinstance(sheet, str) and sheet in names:
        names = [sheet]
    elif sheet is not None:
        if not str(sheet).isdecimal() or int(sheet) >= len(names):
            raise SpecError(f"There is no sheet {quoted(sheet)}. {suggestion(sheet, names)}")
        names = [names[int(sheet)]]
    for name in names:
        with _unpacking("workbook"):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if rows and rows[0]:
            yield name, Cells.of_objects(rows)


def _inspect_archive(data: bytes) -> None:
    """Refuse an archive that is no workbook, or whose sheets would not fit in memory."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if not any(name == "content.xml" or name.startswith("xl/") for name in names):
            raise DataError("It is a zip archive. Unpack it, and read the table inside.")
        _require_bytes(sum(member.file_size for member in archive.infolist()))
        for name in names:
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                # One stray cell in a far corner is enough, since all cells up to it are allocated.
                filled = rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>'
                columns, rows = {b"A"}, 1
                for cell in re.finditer(filled, archive.read(name)):
                    columns.add(cell[1])
                    rows = max(rows, int(cell[2]))
                require_size(rows, max(map(_column_number, columns)))


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def _parquet(data: bytes) -> Cells:
    """The table under a row of its names, and of its transformation codes if pandas saved any."""
    parquet = import_extra("pyarrow.parquet", "files", "Reading a Parquet file")
    with _unpacking("Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        require_size(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas(date_as_object=False)
        # Where pandas saves attrs. Only the later releases of pyarrow restore them unasked.
        saved = (file.metadata.metadata or {}).get(b"PANDAS_ATTRS")
        codes = (json.loads(saved) if saved else frame.attrs).get("transform") or {}
        if (
            frame.index.name is not None
            or frame.index.dtype.kind not in "iu"
            or (len(frame) and frame.index[0] >= 1000)
        ):
            frame = frame.reset_index(
                names=[name or "date" for name in frame.index.names], allow_duplicates=True
            )
        names = [" / ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
        head = [names] + [[str(codes.get(name, "transform")) for name in names]] * bool(codes)
        texts, body = {"": 0}, slice(len(head), None)
        values = np.full((len(head) + len(frame), len(names)), np.nan, order="F")
        kinds = np.full(values.shape, Kind.WORD, np.int8, order="F")
        positions = np.zeros(values.shape, np.int32, order="F")
        positions[: len(head)] = [
            [texts.setdefault(word, len(texts)) for word in row] for row in head
        ]
        for j, (_, column) in enumerate(frame.items()):
            values[body, j], kinds[body, j], positions[body, j] = _typed(column, texts)
    if not values.size:
        raise DataError("It is empty.")
    return Cells.of(values, kinds, positions, list(texts))


def _typed(column: pd.Series, texts: dict[str, int]) -> tuple[Any, Any, Any]:
    """The numbers, kinds and codes of a typed column; its texts are added to `texts`."""
    present = column.notna().to_numpy()
    if column.dtype.kind == "M":
        local = column.dt.tz_localize(None)
        if column.dt.tz is not None and local.nunique() < column.nunique():
            local = column.dt.tz_convert(None)
        microseconds = local.to_numpy("M8[us]").astype(np.int64)
        return np.where(present, microseconds, np.nan), present * Kind.STAMP, 0
    if column.dtype.kind in "fiub":
        values = column.to_numpy(np.float64, na_value=np.nan)
        if not np.isinf(values).any():
            return values, ~np.isnan(values) * Kind.STORED, 0
    positions, distinct = pd.factorize(column.astype(str).where(present, ""))
    codes = np.array([texts.setdefault(word, len(texts)) for word in distinct], np.int32)
    return np.nan, Kind.WORD, codes[positions]
