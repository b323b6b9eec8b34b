"""One table in every encoding and file format."""

import gzip
import io
import zipfile

import cotrend as ct
import numpy as np
import openpyxl
import pandas as pd
import pytest
from cotrend.data import limits
from cotrend.data.reading import sources
from cotrend.data.writing import write_csv

pytestmark = pytest.mark.filterwarnings("error::cotrend.ModelWarning")


@pytest.fixture
def table():
    values = np.random.default_rng(0).normal(size=(14, 2)) * [1e-7, 1e5]
    values[3, 1] = np.nan
    return pd.DataFrame(
        values, pd.period_range("1999-11", periods=14, freq="M", name="date"), ["a", "b"]
    )


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        (encoding, "実質GDP é")
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    ]
    + [("cp932", name) for name in ("実質GDP", "円", "ドル・円", "為替ﾚｰﾄ", "①消費")]
    + [
        ("cp1252", name)
        for name in ("Größe", "© Amt", "year’s", "état", "€ bn", "Änderung", "£m", "ação")
    ],
)
@pytest.mark.parametrize(
    ("delimiter", "decimal", "end"), [",.\n", ";,\r", ("\t", ".", "\r\n"), "|.\n"]
)
def test_encodings_and_delimiters(read, table, encoding, name, delimiter, decimal, end):
    table.columns = [name, "b"]
    text = table.to_csv(sep=delimiter, decimal=decimal, lineterminator=end)
    pd.testing.assert_frame_equal(read(text.encode(encoding)), table, check_exact=True)


def test_another_code_page_is_not_guessed_silently(read):
    data = "date,Валовой внутренний продукт\n2020,1\n2021,2".encode("cp1251")
    with pytest.warns(ct.ModelWarning, match="encoding"):
        read(data)
    assert list(read(data, encoding="cp1251")) == ["Валовой внутренний продукт"]
    with pytest.raises(ct.DataError, match="not utf-8"):
        read(data, encoding="utf-8")


def test_what_is_written_reads_back(table, tmp_path):
    table.columns = ["=1+1", 'a, "b"']
    write_csv(table, tmp_path / "t.csv")
    (tmp_path / "t.gz").write_bytes(gzip.compress((tmp_path / "t.csv").read_bytes()))
    for name in ("t.csv", "t.gz"):
        pd.testing.assert_frame_equal(ct.read(tmp_path / name), table, check_exact=True)


@pytest.mark.parametrize(
    "saved",
    [
        lambda t: t,
        lambda t: t.to_timestamp(),
        lambda t: t.to_timestamp().tz_localize("Asia/Tokyo").rename_axis(None),
        lambda t: t.to_timestamp().reset_index().assign(kind="x").astype({"a": "Float64"}),
        lambda t: t.reset_index().astype({"date": str}).melt("date").sample(frac=1, random_state=0),
    ],
)
def test_parquet(read, table, saved):
    pd.testing.assert_frame_equal(
        read(saved(table).to_parquet())[["a", "b"]], table, check_exact=True
    )


def test_parquet_keeps_transformation_codes(read, table):
    table.attrs["transform"] = {"a": 5, "b": 2}
    assert read(table.to_parquet()).attrs == table.attrs


def test_workbooks(read, table):
    rows = [
        [None, date.start_time, *(None if np.isnan(x) else x for x in row)]
        for date, row in table.iterrows()
    ]
    data = workbook(
        Notes=[
            ["About"],
            ["Series", "Start", "Count"],
            ["a", rows[0][1], 14],
            ["b", rows[0][1], 13],
        ],
        Data=[["Title"], [], [None, "Month", "a", "b"], *rows],
        Other=[["Item", 2000, 2001, 2002], ["c", 1.234, "2.5", ".."]],
    )
    pd.testing.assert_frame_equal(read(data), table)
    assert (
        read(data, sheet="Other")["c"].tolist() == read(data, sheet=2)["c"].tolist() == [1.234, 2.5]
    )
    with pytest.raises(ct.SpecError, match="Did you mean 'Data'"):
        read(data, sheet="data")


def test_damaged_and_foreign_files_are_named(read, table, tmp_path):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("table.csv", "date,a")
    for data, message in [
        (workbook(Data=[["date", "a"]])[:-100], "workbook"),
        (table.to_parquet()[:-100], "Parquet"),
        (gzip.compress(table.to_csv().encode())[:-20], "gzip"),
        (archive.getvalue(), "zip archive"),
        (bytes(range(256)), "not delimited text"),
    ]:
        with pytest.raises(ct.DataError, match=message):
            read(data)
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(ct.DataError, match=path.name):
            ct.read(path)


def test_sizes_are_refused_before_they_are_allocated(read, monkeypatch):
    book, corner = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(corner)
    for data in (corner.getvalue(), b"," * 100_000 + b"\n1" * 100_000):
        with pytest.raises(ct.DataError, match="limit"):
            read(data)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(ct.DataError, match="limit"):
        read(gzip.compress(b"0" * 10_000))


@pytest.mark.parametrize("threads_start", [True, False])
def test_a_large_file_is_read_in_parts_or_else_whole(table, tmp_path, monkeypatch, threads_start):
    def refuse(*_):
        raise RuntimeError("cannot schedule new futures after interpreter shutdown")

    table.to_csv(tmp_path / "table.csv")
    whole = ct.read(tmp_path / "table.csv")
    monkeypatch.setattr(sources, "_BYTES_PER_THREAD", 7)
    monkeypatch.setattr(sources._native, "thread_limit", lambda: 3)
    if not threads_start:
        monkeypatch.setattr(sources.ThreadPoolExecutor, "submit", refuse)
    pd.testing.assert_frame_equal(ct.read(tmp_path / "table.csv"), whole, check_exact=True)
