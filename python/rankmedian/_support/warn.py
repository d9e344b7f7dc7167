"""Warnings about doubtful input."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

#: From the innermost block outward. Each says whether it takes a warning.
_TAKERS: ContextVar[tuple[Callable[[UserWarning], bool], ...]] = ContextVar("takers", default=())


def warn(message: str, category: type[UserWarning] = UserWarning) -> None:
    """Issue a UserWarning that points at the nearest line outside this package."""
    if any(takes(category(message)) for takes in _TAKERS.get()):
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "rankmedian":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def withheld(
    *categories: type[UserWarning], start: str | tuple[str, ...] = ""
) -> Iterator[list[UserWarning]]:
    """Takes this thread's warnings of these kinds and that start, which then reach nobody else.

    Python's own `catch_warnings` is shared by all threads, and would mix their warnings.
    """
    taken: list[UserWarning] = []

    def takes(warning: UserWarning) -> bool:
        if is_taken := isinstance(warning, categories) and str(warning).startswith(start):
            taken.append(warning)
        return is_taken

    token = _TAKERS.set((takes, *_TAKERS.get()))
    try:
        yield taken
    finally:
        _TAKERS.reset(token)
