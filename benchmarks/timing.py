"""Timing and printing, for the speed benchmarks."""

import importlib
import multiprocessing
import platform
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from pathlib import Path
from time import perf_counter

from rankmedian import _core, load

PACKAGES = (
    "numpy",
    "pandas",
    "scikit-learn",
    "scikit-lr",
    "lightgbm",
    "xgboost-cpu",
    "xgboost",
    "onnxruntime",
    "catboost",
    "ydf",
)


def best_time(action, *arguments, tries=3):
    """The least seconds that a call takes, and its result."""
    least = float("inf")
    for _ in range(tries):
        start = perf_counter()
        result = action(*arguments)
        least = min(least, perf_counter() - start)
    return least, result


def _resident_megabytes(field):
    """VmRSS or its peak VmHWM; NaN where the system does not say."""
    status = Path("/proc/self/status")
    found = status.exists() and re.search(rf"{field}:\s*(\d+) kB", status.read_text())
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def fit_with_peak(model, make_data, *shape):
    """The data, the seconds of one fit, and the process's growth in memory, the data included."""
    before = _resident_megabytes("VmRSS")
    data = make_data(*shape)
    seconds = best_time(model.fit, *data[:2], tries=1)[0]
    return data, seconds, _resident_megabytes("VmHWM") - before


def megabytes_of_loading(path):
    """How much the process grows by holding a saved model."""
    before = _resident_megabytes("VmRSS")
    model = load(path)
    grown = _resident_megabytes("VmRSS") - before
    del model
    return grown


def in_fresh_process(action, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(action, *arguments).result()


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
    path = "AVX-512" if _core.use_avx512() else "AVX2" if _core.use_avx2() else "portable"
    return (
        f"{names[0] if names else platform.processor()}, {_core.default_threads()} cores, "
        f"{path} path; "
        f"Python {platform.python_version()}, {versions}."
    )


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
