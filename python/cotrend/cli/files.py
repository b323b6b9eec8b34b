"""What the commands share: the options for reading a data file, and CSV on standard output."""

from __future__ import annotations

import argparse
import csv
import re
import sys

import pandas as pd

from cotrend.data.reading import read
from cotrend.data.writing import PathLike, write_csv
from cotrend.errors import CotrendError


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of `cotrend.read`, such as ``--columns``."""
    group = parser.add_argument_group("reading the file")
    group.add_argument("--columns", metavar="A,B", help="the series to keep (default: all)")
    group.add_argument("--date", metavar="NAME", help="the heading of the dates, or YEAR,MONTH")
    group.add_argument("--freq", metavar="Y|Q|M|W|D", help="the frequency, if the file has several")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    group.add_argument("--decimal", metavar=".|,", help="the decimal mark")
    group.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="whether 3/1/2020 is in January"
    )


def read_file(path: PathLike, arguments: argparse.Namespace) -> pd.DataFrame:
    """Read a data file, or standard input for ``-``, under the options of `add_reading_options`."""
    try:
        return read(
            sys.stdin.buffer if path == "-" else path,
            columns=listed(arguments.columns),
            date=listed(arguments.date),
            freq=arguments.freq,
            sheet=arguments.sheet,
            encoding=arguments.encoding,
            decimal=arguments.decimal,
            dayfirst=arguments.dayfirst,
        )
    except CotrendError as error:
        raise type(error)(_with_flags(str(error))) from None


def print_csv(table: pd.DataFrame, *, index: bool = True) -> None:
    """Write a table to standard output, as UTF-8 whatever the locale."""
    sys.stdout.flush()
    write_csv(table, sys.stdout.buffer, index=index)


def listed(names: str | None) -> list[str] | None:
    """Names between commas; one that holds a comma goes in double quotes."""
    if names is None:
        return None
    fields = next(csv.reader([" ".join(names.splitlines())], skipinitialspace=True))
    return [name.strip() for name in fields if name.strip()]


def _with_flags(message: str) -> str:
    """A message of `read`, with its options spelt as they are on the command line."""
    message = message.replace("dayfirst=False", "--no-dayfirst")
    message = message.replace("dayfirst=True", "--dayfirst")
    options = r" (columns|date|freq|sheet|encoding|decimal)=(')?"
    return re.sub(options, lambda found: f" --{found[1]}" + (" '" if found[2] else ""), message)
