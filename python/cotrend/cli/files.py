"""What the commands share: the options for reading a data file, and CSV on standard output."""

from __future__ import annotations

import argparse
import sys

import pandas as pd

from cotrend.data.reading import read
from cotrend.data.writing import PathLike, write_csv


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of `cotrend.read`, such as ``--columns``."""
    group = parser.add_argument_group("reading the file")
    group.add_argument("--columns", metavar="A,B", help="the series to keep (default: all)")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1250")


def read_file(path: PathLike, arguments: argparse.Namespace) -> pd.DataFrame:
    """Read a data file under the options that `add_reading_options` added."""
    columns = arguments.columns and [name.strip() for name in arguments.columns.split(",")]
    return read(path, columns=columns, encoding=arguments.encoding)


def print_csv(table: pd.DataFrame, *, index: bool = True) -> None:
    """Write a table to standard output, as UTF-8 whatever the locale."""
    sys.stdout.flush()
    write_csv(table, sys.stdout.buffer, index=index)
