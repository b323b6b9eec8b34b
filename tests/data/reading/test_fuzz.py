"""Mangled files give a table or a CotrendError. COTREND_FUZZ_ROUNDS asks for a longer run."""

import os
import random
import re
from contextlib import suppress

import cotrend as ct
import numpy as np
import pandas as pd
import pytest
from cotrend.data.panel import Panel
from support.tables import LAYOUTS

ROUNDS = int(os.environ.get("COTREND_FUZZ_ROUNDS", "300"))
PIECES = [
    *',;\t"\n\r -./:0１年\0\ufeff',
    *[
        "",
        "NA",
        "date",
        "year",
        "month",
        "day",
        "value",
        "transform",
        "code",
        "Q1",
        "Jan",
        "M13",
        "12",
        "31",
    ],
    *[
        "2020",
        "2020Q1",
        "2020:1",
        "1/2/20",
        "0001-01-01",
        "9999-12-31",
        "2020-W53",
        "R2.3.1",
        "FY2020",
        "2020/21",
    ],
    *[
        "09:30",
        "2020-01-01T25:00+99:99",
        "1e308",
        "-1e400",
        "9" * 30,
        "1.234",
        "1,234",
        "43861",
        "2020.5",
        "007",
    ],
]
OPTIONS = {
    "columns": ["a", ["b", "value"]],
    "date": ["date", "a", ["year", "month"]],
    "freq": "YQMD",
    "decimal": ".,",
    "dayfirst": [True, False],
    "encoding": ["utf-16", "cp932", "hex"],
}

pytestmark = pytest.mark.filterwarnings("ignore::cotrend.ModelWarning", "error::RuntimeWarning")


def mangled(rng):
    text = rng.choice(list(LAYOUTS.values()))[0].replace("|", "\n")
    parts = re.split(rng.choice([r"([,;\t\n])", r"(\W)", r"(\n)"]), text)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at = rng.randrange(len(parts))
        parts[at] = rng.choice(
            [rng.choice(PIECES), rng.choice(parts), parts[at] + rng.choice(PIECES)]
        )
    data = bytearray("".join(parts).encode())
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def test_tables(read):
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        data = mangled(rng)
        options = {
            name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.08
        }
        with suppress(ct.CotrendError):
            table = read(data, **options)
            assert table.index.is_monotonic_increasing and table.index.is_unique, seed
            assert table.columns.is_unique and (table.dtypes == "float64").all(), seed
            assert not np.isinf(table.to_numpy()).any(), seed


def test_dates_in_memory():
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        pool = rng.sample(PIECES[15:], 2) + re.findall(
            r"[^,;\t|]*20[^,;\t|]*", mangled(rng).decode(errors="ignore")
        )
        labels = [
            rng.choice(pool) + rng.choice(PIECES) * (rng.random() < 0.1)
            for _ in range(rng.randint(1, 4))
        ]
        with suppress(ct.CotrendError):
            panel = Panel.of(pd.Series(1.0, labels))
            assert panel.index.is_unique and panel.counts[0] == len(labels), seed
