"""Print a data file as it was understood, as UTF-8 CSV."""

from __future__ import annotations

import argparse

from cotrend.cli.files import add_reading_options, print_csv, read_file


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "file", metavar="FILE", help="delimited text, Excel or Parquet; - for standard input"
    )
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Read the file and print it."""
    print_csv(read_file(arguments.file, arguments))
