"""rankmedian predict"""

from pathlib import Path
from typing import Annotated

import typer

from rankmedian._support.text import split_list

from . import _arguments as shared
from ._formats import Format, Wanted
from ._scoring import score_file


@shared.with_groups(reading=shared.COLUMNS | shared.OFFERS | shared.FILE)
def predict(
    model_file: shared.ModelFile,
    path: shared.Data,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .csv, .tsv, .json or .parquet file to write."
        ),
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            help='A column of ranks per item (1 is best), one column such as "tea > milk", '
            "a probability per pair of items, each item's probability of coming first, or a row "
            "per offer with its share and rank. By default ranks, or with attributes offers.",
        ),
    ] = None,
    available: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,C", help="The items on offer. Others get 0, or are left out."),
    ] = None,
    expected_distance: Annotated[
        bool,
        typer.Option("--expected-distance", help="Add how many pairs are expected to be wrong."),
    ] = False,
    leaf: Annotated[
        bool, typer.Option("--leaf", help="Add the number of each row's leaf in a tree.")
    ] = False,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
    *,
    reading: shared.Values,
) -> None:
    """Predict a ranking for each row of a file, as CSV on standard output."""
    offered = split_list(available) if available else None
    wanted = Wanted(form, offered, expected_distance, leaf, as_json)
    options = shared.reading_options(reading)
    if options["long"]:
        if len(options["long"]) < 2:
            raise ValueError("Name the key of a task and the item, as in --long task,item.")
        options["long"].append("")  # In the place of the column of answers.
    score_file(model_file, path, output, wanted, options, jobs)
