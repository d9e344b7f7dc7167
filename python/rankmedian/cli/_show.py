"""rankmedian show"""

import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rankmedian
from rankmedian._support.atomic import atomic_writer

from . import _arguments as shared
from ._terminal import count, progress_bar, say, say_json, say_table, some

if TYPE_CHECKING:
    from rankmedian import Model

_PICTURES = (".png", ".svg", ".pdf")
_MOST_IMPORTANCES = 10
#: A rule shows only the start of a ranking of more items than this.
_MOST_ITEMS = 30
_ITEMS_OF_LONG_RANKING = 8


class Plot(StrEnum):
    tree = "tree"
    pairwise = "pairwise"
    importances = "importances"


@shared.with_groups(reading=shared.RANKING | shared.COLUMNS | shared.LABELS | shared.FILE)
def show(
    model_file: shared.ModelFile,
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DATA]",
            help="A tree's rankings, to show how often each split recurs; or the rows for "
            "--plot pairwise or importances.",
        ),
    ] = None,
    max_depth: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Cut the tree at this depth.")
    ] = None,
    graphviz: Annotated[bool, typer.Option("--graphviz", help="Print the tree as DOT.")] = False,
    plot: Annotated[Plot | None, typer.Option(help="Draw a picture into the file of -o.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg, .pdf or .dot file."),
    ] = None,
    as_json: shared.Json = False,
    *,
    reading: shared.Values,
) -> None:
    """Describe a saved model: its items, its features and, for a tree, its rules."""
    suffix = output.suffix.lower() if output else ""
    graphviz = graphviz or suffix in (".dot", ".gv")
    plot = plot or (Plot.tree if suffix in _PICTURES else None)
    if graphviz + as_json + bool(plot) > 1:
        raise ValueError("Choose one of --graphviz, --plot and --json.")
    if (plot or output) and not graphviz and suffix not in _PICTURES:
        raise ValueError("Give -o a name that ends in .png, .svg or .pdf, or .dot for Graphviz.")
    if path is None and plot in (Plot.pairwise, Plot.importances):
        raise ValueError(
            "--plot pairwise and --plot importances need a data file: "
            "rankmedian show MODEL DATA --plot pairwise -o pairs.png"
        )
    if output:
        shared.check_output(output, reading, model_file, path)
    model = rankmedian.load(model_file).with_labels(shared.parse_labels(reading.pop("labels")))
    if model.kind != "tree" and (graphviz or plot is Plot.tree):
        raise ValueError(
            f"{model_file} is a {model.kind} model, and only a single tree can be drawn. "
            "Fit one with --model tree, or give a data file and --plot importances."
        )
    recurrence = None
    if path and plot in (None, Plot.tree):
        recurrence = _recurrence(model, path, reading)
    if plot and output:
        with progress_bar("Drawing") as report, rankmedian.progress(report):
            if path and plot is not Plot.tree:
                axes = _draw_rows(model, plot, path, reading)
            else:
                from rankmedian.plot import tree

                depth: dict[str, Any] = {} if max_depth is None else {"max_depth": max_depth}
                axes = tree(model, recurrence=recurrence, **depth)
        _save_picture(axes.figure, output)
    elif output:
        with atomic_writer(output) as stream:
            stream.write(model.export_graphviz(max_depth, recurrence=recurrence).encode())
    elif graphviz:
        sys.stdout.write(model.export_graphviz(max_depth, recurrence=recurrence))
    elif as_json:
        facts = describe(model)
        if model.kind == "tree":
            facts["tree"] = model.export_text(max_depth, recurrence=recurrence)
        say_json(facts if recurrence is None else facts | {"recurrence": recurrence})
    else:
        say_description(describe(model))
        _say_plan(model)
        _say_importances(describe(model)["importances"], model.labels)
        if model.kind == "tree":
            _say_rules(model, max_depth, recurrence)


def _say_rules(model: "Model", max_depth: int | None, recurrence: dict[int, float] | None) -> None:
    from rankmedian._model.export import export_text

    most_items = _ITEMS_OF_LONG_RANKING if len(model.item_names) > _MOST_ITEMS else None
    rules = export_text(model._core, model.labels, max_depth, most_items, recurrence)
    say("\n" + rules.rstrip())
    if recurrence is None and "`-- " in rules:
        say("\nTo see how often each split recurs in resamples: rankmedian show MODEL DATA")


def _recurrence(model: "Model", path: Path, reading: shared.Values) -> dict[int, float]:
    from rankmedian.inspection import split_recurrence
    from rankmedian.io import read_rankings

    if model.kind != "tree":
        raise ValueError(
            f"A {model.kind} model has no splits to resample. "
            "Leave out the data file, or give --plot pairwise or --plot importances."
        )
    with progress_bar("Showing") as report, rankmedian.progress(report):
        data = read_rankings(path, **shared.reading_options(reading), model=model)
        return split_recurrence(model, data.X, data.Y, **data._said(), **data._meanings())


def _draw_rows(model: "Model", plot: Plot, path: Path, reading: shared.Values) -> Any:
    import pandas as pd

    from rankmedian import plot as draw
    from rankmedian.inspection import permutation_importance
    from rankmedian.io import read_features, read_rankings

    options = shared.reading_options(reading)
    if plot is Plot.pairwise:
        if model.attribute_names:
            raise ValueError("--plot pairwise takes no attributes. See predict --format pairwise.")
        return draw.pairwise(model, pd.concat(X for X, _ in read_features(path, model, **options)))
    data = read_rankings(path, **options, model=model)
    data = data._ranked() if model.target == "ranks" else data
    weights: Any = data.sample_weight
    if data.counts is not None:
        weights = data.counts * (1.0 if weights is None else weights)
    found = permutation_importance(
        model,
        data.X,
        data.Y,
        sample_weight=weights,
        available=data.available,
        attributes=data.attributes,
        unranked=data.unranked,
        ties=data.ties,
        random_state=0,
    )
    return draw.importances(found)


def _save_picture(figure: Any, output: Path) -> None:
    from matplotlib import pyplot

    try:
        with atomic_writer(output) as stream:
            figure.savefig(stream, format=output.suffix[1:].lower(), dpi=150)
    finally:
        pyplot.close(figure)


def describe(model: "Model") -> dict[str, Any]:
    from rankmedian._model.training import training_facts

    facts, categories = training_facts(model), model.categories
    return {
        "kind": model.kind,
        "rows": facts.get("rows"),
        "blend": facts.get("blend"),
        "unranked": model.unranked,
        "ties": model.ties,
        "plan": {name: each._asdict() for name, each in model.plan.items()},
        "items": model.item_names,
        "features": model.feature_names,
        "attributes": model.attribute_names,
        "fixed_attributes": [feature.name for feature in model._core.schema.fixed_attributes],
        "target": model.target,
        "labels": model.labels,
        "categories": categories,
        "dates": [feature.name for feature in model._core.schema.features if feature.dates],
        "baseline": dict(zip(model.item_names, facts.get("baseline", ()), strict=False)) or None,
        "importances": dict(zip(model.feature_names, facts.get("importances", ()), strict=False))
        or None,
    }


def say_description(facts: dict[str, Any]) -> None:
    def shown(names: Iterable[str]) -> list[str]:
        return [facts["labels"].get(name, name) for name in names]

    fitted = f", fitted on {count(facts['rows'], 'ranking')}" if facts["rows"] else ""
    categories = facts["categories"]
    others = {*categories, *facts["dates"]}
    sizes = zip(shown(categories), map(len, categories.values()), strict=True)
    rows = [
        ["model", facts["kind"] + fitted],
        ["weights", some([f"{name} {w:.2f}" for name, w in (facts["blend"] or {}).items()])],
        ["items", some(shown(facts["items"]))],
        ["numbers", some(shown(name for name in facts["features"] if name not in others))],
        ["dates", some(shown(facts["dates"]))],
        ["categories", some([f"{name} ({size})" for name, size in sizes])],
        ["attributes", some(facts["attributes"])],
        ["fixed attributes", some(facts["fixed_attributes"])],
        ["target", "costs: items are ranked by expected cost" * (facts["target"] == "costs")],
    ]
    if baseline := facts["baseline"]:
        title = "by mean cost" if facts["target"] == "costs" else "consensus"
        rows.append([title, some(shown(sorted(baseline, key=baseline.get)), between=" > ")])
    say_table([row for row in rows if row[1]], "<<")


def _say_plan(model: "Model") -> None:
    rows = [
        [name, f"{value:.3g}" if isinstance(value, float) else str(value), reason]
        for name, (value, reason) in model.plan.items()
    ]
    if rows:
        say()
        say_table([["setting", "value", "because"], *rows], "<<<")


def _say_importances(shares: dict[str, float] | None, labels: dict[str, str]) -> None:
    top = sorted((shares or {}).items(), key=lambda entry: -entry[1])[:_MOST_IMPORTANCES]
    if rows := [[labels.get(name, name), f"{share:.1%}"] for name, share in top if share > 0]:
        say()
        say_table([["feature", "importance"], *rows], "<>")
