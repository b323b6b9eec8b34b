import csv

import cotrend as ct
import pandas as pd
import pytest
from cotrend.data.writing import atomic, write_csv, write_text


def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path):
    path = tmp_path / "new folder" / "out.txt"
    write_text(path, "earlier")
    with pytest.raises(KeyboardInterrupt), atomic(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "earlier"
    assert list(path.parent.iterdir()) == [path]


def test_an_impossible_path_is_named(tmp_path):
    with pytest.raises(ct.CotrendError, match="Cannot write"):
        write_text(tmp_path, "text")


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "a\r=1"])
def test_no_name_is_written_as_a_formula(tmp_path, name):
    table = pd.DataFrame({name: [-1.5], "series": [name]}, index=pd.Index([name], name=name))
    write_csv(table, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        header, row = csv.reader(file)
    assert row.pop(1) == "-1.5"
    assert all(cell[0] in "'as" for cell in header + row)
