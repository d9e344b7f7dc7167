"""What the command line leaves for the messages of the parts below it."""

from collections.abc import Sequence
from contextvars import ContextVar

#: The arguments of the command that is running. With none, options are spelled as in Python.
TYPED: ContextVar[Sequence[str]] = ContextVar("typed", default=())
