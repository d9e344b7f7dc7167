"""Timing and printing, for the speed benchmarks."""

import importlib
import platform
import sys
from importlib import metadata
from pathlib import Path
from time import perf_counter

from rankmedian import _core

PACKAGES = ("numpy", "scikit-learn", "scikit-lr", "xgboost-cpu", "xgboost", "onnxruntime")


def best_time(action, *arguments, tries=3):
    """The least seconds that a call takes, and its result."""
    least = float("inf")
    for _ in range(tries):
        start = perf_counter()
        result = action(*arguments)
        least = min(least, perf_counter() - start)
    return least, result


def optional(name):
    """A peer's module, or None with a notice if it is not installed."""
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"{name} is not installed, so its comparisons are left out.", file=sys.stderr)
        return None


def environment():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    installed = {one.name.replace("_", "-"): one.version for one in metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in PACKAGES if name in installed)
    return (
        f"{names[0] if names else platform.processor()}, {_core.default_threads()} cores, "
        f"{'AVX2' if _core.use_avx2() else 'portable'} path; "
        f"Python {platform.python_version()}, {versions}."
    )


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
