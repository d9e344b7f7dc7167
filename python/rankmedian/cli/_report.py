"""rankmedian report"""

from pathlib import Path
from typing import Annotated

import typer

import rankmedian
from rankmedian._support.text import split_list

from . import _arguments as shared
from ._output import further_inputs
from ._terminal import progress_bar, say, say_json


@shared.with_groups(
    reading=shared.RANKING | shared.COLUMNS | shared.CATEGORICAL | shared.LABELS | shared.FILE
)
def report(
    path: shared.Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML page to write.")
    ],
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMNS", help="Crosstabs for these; else for those that differ most."
        ),
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="ITEM", help="Give each item's chance of beating this one."),
    ] = None,
    tables: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Also write the tables there, as CSV and for Excel."),
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The heading; the file's name by default.")
    ] = None,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    as_json: shared.Json = False,
    *,
    reading: shared.Values,
) -> None:
    """Write one page of findings: who comes first, how sure that is, and which groups differ."""
    if str(output) == "-" or output.suffix.lower() in (".pdf", ".csv", ".docx", ".xlsx", ".png"):
        raise ValueError(
            "A report is a web page. Give -o a name such as report.html; a browser prints it as "
            "PDF, and --tables writes CSV and a workbook."
        )
    inputs = [path, *further_inputs(reading)]
    shared.check_output(output, {}, *inputs)
    if tables and tables.exists() and not tables.is_dir():
        raise ValueError(f"{tables} is a file. Give --tables the name of a folder.")
    with progress_bar("Reporting") as bar, rankmedian.progress(bar):
        from rankmedian.report import from_file
        from rankmedian.report._report import WORKBOOK

        options = shared.reading_options(reading)
        options |= {"by": split_list(by or []), "reference": reference}
        made = from_file(path, title=title, random_state=seed, n_jobs=jobs, **options)
    if tables:
        for file in (tables / WORKBOOK, *(tables / f"{name}.csv" for name in made.tables)):
            if file.exists() and any(each.exists() and file.samefile(each) for each in inputs):
                raise ValueError(f"{file} is also an input, and would be lost. Change --tables.")
        made.save_tables(tables)
    made.save(output)
    if as_json:
        say_json({"findings": made.findings, "output": str(output)})
    else:
        say("\n".join([*made.findings, f"Saved to {output}"]))
