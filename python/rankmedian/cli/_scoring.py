"""The work of `rankmedian predict`: a file is read, scored and written a batch at a time."""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import rankmedian
from rankmedian._support.atomic import atomic_writer

from ._output import check_output
from ._terminal import progress_bar

# Rows are scored and written in batches of about this many cells.
_BATCH_CELLS = 1 << 19


class Format(StrEnum):
    ranks = "ranks"
    order = "order"
    pairwise = "pairwise"
    first = "first"


class Wanted(NamedTuple):
    """What is written for each row."""

    form: Format = Format.ranks
    available: list[str] | None = None
    expected_distance: bool = False
    leaf: bool = False
    as_json: bool = False


def score_file(
    model_file: Path,
    path: Path,
    output: Path | None = None,
    wanted: Wanted | None = None,
    reading: dict[str, Any] | None = None,
    jobs: int | None = None,
) -> None:
    """`reading` has the readers' keyword arguments. Without `output` it prints."""
    form, available, expected_distance, leaf, as_json = wanted or Wanted()
    output = None if str(output) == "-" else output
    suffix = output.suffix.lower() if output else ""
    if suffix in (".xlsx", ".xls", ".ods", ".sav", ".dta", ".gz", ".zip", ".rkm"):
        raise ValueError(
            f"Predictions are written as .parquet, .csv, .tsv or .json, not as {suffix}."
        )
    if as_json and suffix == ".parquet":
        raise ValueError(f"{output} would be Parquet. Leave out --json, or name a .json file.")
    if available and (form is Format.pairwise or expected_distance):
        raise ValueError(
            "--format pairwise and --expected-distance are about all items. Leave out --available."
        )
    if output:
        check_output(output, reading or {}, model_file, path)
    model = rankmedian.load(model_file)
    score: Callable[..., Any] = model.predict_pairwise
    if form is not Format.pairwise:
        method = model.predict_first if form is Format.first else model.predict
        score = functools.partial(method, available=available)

    from rankmedian._data.encoder import Encoded, interleave
    from rankmedian.io._options import Options
    from rankmedian.io._recipe import feature_blocks

    from ._predictions import Batch, as_csv, as_json_array, write_parquet

    options = Options.of(reading or {})
    items = len(model.item_names)
    step = max(_BATCH_CELLS // (items**2 if form is Format.pairwise else items + 4), 1)
    # A bar would be torn by rows that go to the same terminal.
    bar = progress_bar("Predicting") if output or not sys.stdout.isatty() else nullcontext()
    sink = atomic_writer(output) if output else nullcontext(sys.stdout.buffer)
    with bar as report, sink as stream:

        def batches() -> Iterator[Batch]:
            done = 0
            # These are the blocks of `read_features`, before pandas is imported to frame them.
            for block in feature_blocks(path, model, options):
                rows = interleave(block.features)
                ids = {column.name: column.labels.written().tolist() for column in block.ids}
                for start in range(0, len(rows), step):
                    X = Encoded(rows[start : start + step])
                    yield Batch(
                        {name: texts[start : start + step] for name, texts in ids.items()},
                        score(X, n_jobs=jobs),
                        model.expected_distance(X, jobs) if expected_distance else None,
                        model.apply(X) if leaf else None,
                    )
                    done += len(X.rows)
                    if report:
                        report(f"{done:,} rows", done, 0)

        if suffix == ".parquet":
            write_parquet(batches(), model.item_names, form is Format.order, stream)
            return
        if as_json or suffix == ".json":
            pieces = as_json_array(batches(), model.item_names)
        else:
            delimiter = "\t" if suffix == ".tsv" else ","
            pieces = as_csv(batches(), model.item_names, form is Format.order, delimiter)
        for piece in pieces:
            stream.write(piece.encode())
