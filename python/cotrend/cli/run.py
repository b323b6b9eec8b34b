"""Fit, forecast and backtest any model, as a job file says."""

from __future__ import annotations

import argparse
import logging

from cotrend.jobs.job_file import read_job
from cotrend.jobs.running import run_job

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("job", metavar="JOB.toml", help="paths in it are relative to it")


def run(arguments: argparse.Namespace) -> None:
    """Carry out the job."""
    job = read_job(arguments.job)
    written = run_job(job)
    _log.info("Wrote %s in %s.", ", ".join(path.name for path in written), job.folder)
