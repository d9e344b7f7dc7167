"""The work of `rankmedian predict`: a file is read, scored and written a batch at a time."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import rankmedian
from rankmedian._support.atomic import atomic_writer

from ._formats import Format, Wanted
from ._output import check_output
from ._terminal import progress_bar


def score_file(
    model_file: Path,
    path: Path,
    output: Path | None = None,
    wanted: Wanted | None = None,
    reading: dict[str, Any] | None = None,
    jobs: int | None = None,
) -> None:
    """`reading` has the readers' keyword arguments. Without `output` it prints."""
    form, available, expected_distance, _, as_json = wanted = wanted or Wanted()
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

    from rankmedian.io._options import Options

    from ._batches import scored_batches
    from ._predictions import Batch, as_csv, as_json_array, write_parquet

    options = Options.of(reading or {})
    if options.attributes is not None:
        from rankmedian.io._offers import with_listed_items

        model, options = with_listed_items(model, options), replace(options, attributes=None)
    # A bar would be torn by rows that go to the same terminal.
    bar = progress_bar("Predicting") if output or not sys.stdout.isatty() else nullcontext()
    sink = atomic_writer(output) if output else nullcontext(sys.stdout.buffer)
    with bar as report, sink as stream:

        def batches() -> Iterator[Batch]:
            done = 0
            for batch in scored_batches(path, model, options, wanted, jobs):
                yield batch
                done += len(batch.values)
                if report:
                    report(f"{done:,} rows", done, 0)
            if not done:
                raise ValueError(f"{path} has nothing on offer, so there is nothing to predict.")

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
