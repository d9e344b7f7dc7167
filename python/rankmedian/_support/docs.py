"""Paragraphs that several docstrings share."""

import re
import textwrap
from collections.abc import Callable, Mapping
from typing import TypeVar

_Documented = TypeVar("_Documented")


def with_paragraphs(shared: Mapping[str, str]) -> Callable[[_Documented], _Documented]:
    """A decorator that fills each line such as `{common}` in a docstring with its paragraph."""

    def paragraph(line: re.Match[str]) -> str:
        return textwrap.indent(textwrap.dedent(shared[line[2]]).strip(), line[1])

    def decorate(thing: _Documented) -> _Documented:
        if thing.__doc__:
            thing.__doc__ = re.sub(r"^( *)\{(\w+)\}$", paragraph, thing.__doc__, flags=re.MULTILINE)
        return thing

    return decorate
