"""What went wrong in one of many fits, kept so that the others can go on."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from cotrend.data import calendar
from cotrend.errors import CotrendError, collecting_warnings, quoted, warn


@dataclass
class Trouble:
    """The error that ended a fit, if any, and the warnings that it gave."""

    error: CotrendError | None = None
    warnings: list[Warning] = field(default_factory=list)


@contextmanager
def recording() -> Iterator[Trouble]:
    """Catch the block's error and warnings."""
    with collecting_warnings() as found:
        trouble = Trouble(warnings=found)
        try:
            yield trouble
        except CotrendError as error:
            # Without its traceback, which would keep the failed fit's arrays alive.
            trouble.error = error.with_traceback(None)
            error.__context__ = error.__cause__ = None
        except Exception as error:
            trouble.error = CotrendError(f"{type(error).__name__}: {error}")


def errors_of(troubles: Mapping[Hashable, Trouble]) -> dict[Hashable, str]:
    """The message of each fit that failed."""
    return {key: str(trouble.error) for key, trouble in troubles.items() if trouble.error}


def warnings_of(troubles: Mapping[Hashable, Trouble]) -> dict[Hashable, list[str]]:
    """The messages of each fit that warned."""
    return {key: list(map(str, each.warnings)) for key, each in troubles.items() if each.warnings}


def warn_once(troubles: Mapping[Hashable, Trouble], total: int) -> None:
    """Issue one warning of each category for all the fits together."""
    by_category: dict[type[Warning], dict[Hashable, Warning]] = {}
    for key, trouble in troubles.items():
        for warning in trouble.warnings:
            by_category.setdefault(type(warning), {}).setdefault(key, warning)
    for category, found in by_category.items():
        key, first = next(iter(found.items()))
        where = quoted(key) if isinstance(key, str) else calendar.label(key)
        warn(
            f"{len(found):,} of {total:,} fits warned; see .warnings. The first, {where}: {first}",
            category,
        )
