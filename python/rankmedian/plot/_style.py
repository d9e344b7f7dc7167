from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

#: Without these, Matplotlib would read a name such as "$5 to $10" as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
BLUE = "#3b75af"
GREY = "#666666"


def new_axes(width: float, height: float, layout: str = "constrained") -> Axes:
    # pyplot picks a backend, which those who bring their own axes can do without.
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout=layout).add_subplot()
