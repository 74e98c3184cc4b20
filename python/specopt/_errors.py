"""The library's errors and warnings, as Python's."""

import inspect
import warnings


class SpecOptError(Exception):
    """A call that the library refused. It is also a ValueError, an OSError or a MemoryError where one of those fits."""


class InvalidError(SpecOptError, ValueError):
    """An argument, an option or a file's content is wrong."""


class FileError(SpecOptError, OSError):
    """A file cannot be opened, read or written."""


class OutOfMemoryError(SpecOptError, MemoryError):
    """The work needs more memory than the process can have."""


class SpecOptWarning(UserWarning):
    """What to try, or why to doubt an answer."""


# By the header's SPECOPT_ERROR_INVALID, _IO, _FORMAT and _MEMORY.
ERRORS: dict[int, type[SpecOptError]] = {1: InvalidError, 2: FileError, 3: InvalidError, 4: OutOfMemoryError}


def warn(message: str) -> None:
    """Warns at the line that called this package."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, SpecOptWarning, stacklevel=level)
