"""The file that a command writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any


def further_inputs(reading: Mapping[str, Any]) -> list[Path]:
    return [Path(reading[name]) for name in ("join", "design", "attributes") if reading.get(name)]


def check_output(output: Path, reading: Mapping[str, Any], *files: Path | None) -> None:
    """Refuse before the work starts, rather than after it. `reading` may name more inputs."""
    inputs = [*filter(None, files), *further_inputs(reading)]
    if output.is_dir():
        raise ValueError(f"{output} is a folder. Give -o the name of a file.")
    if not output.parent.is_dir():
        raise ValueError(f"The folder {output.parent} does not exist. Create it, or change -o.")
    if output.is_file() and any(path.exists() and output.samefile(path) for path in inputs):
        raise ValueError(f"{output} is also an input, and would be overwritten. Change -o.")
