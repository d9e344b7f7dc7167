import importlib
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def program():
    """Finds a program of the system by its name."""
    return lambda name: shutil.which(name) or lacking(f"{name} is not installed")


@pytest.fixture(scope="session")
def shared():
    """Public data and reference figures: beside the checkout, or RANKMEDIAN_SHARED."""
    default = Path(__file__).resolve().parents[3] / "shared"
    folder = Path(os.environ.get("RANKMEDIAN_SHARED", default))
    if not (folder / "data").is_dir():
        lacking(f"the public data sets are not in {folder}")
    return folder


@pytest.fixture
def benchmark_script(monkeypatch):
    """Imports a module of the benchmarks by its name."""
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "benchmarks")
    return importlib.import_module


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command line in this process, in a temporary folder, and checks its exit status."""
    from rankmedian.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RANKMEDIAN_TRACEBACK", raising=False)

    def run(command, *paths, status=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([*shlex.split(command), *map(str, paths)])
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == status, printed.err
        assert "fault in rankmedian" not in printed.err
        return printed

    return run


@pytest.fixture(scope="session")
def native_ranks():
    """Ranks raw records by a model file, and returns the ranks from C++ and those from C."""
    ranker = Path(__file__).resolve().parents[2] / "build/python/rankmedian_rank_records"
    if not ranker.is_file():
        lacking(f"`make test` builds {ranker.name}")

    def run(model, records):
        fields = "".join(f"{cell}\n" for record in records for cell in record)
        done = subprocess.run([ranker, model], input=fields, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return np.hsplit(np.array([line.split() for line in done.stdout.splitlines()], int), 2)

    return run


@pytest.fixture
def files(shared):
    """Invented files, each of a kind that is easily misread."""
    return shared / "faults" / "files"


@pytest.fixture
def read(tmp_path):
    """Saves rows, a frame or a dict of columns as CSV, and reads its rankings."""
    import exports
    import pandas as pd

    from rankmedian.io import read_rankings

    def read(table, **options):
        if isinstance(table, list):
            exports.write(tmp_path / "table.csv", table)
        else:
            pd.DataFrame(table).to_csv(tmp_path / "table.csv", index=False)
        return read_rankings(tmp_path / "table.csv", **options)

    return read
