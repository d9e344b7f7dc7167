"""rankmedian fit"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import rankmedian
from rankmedian._support.text import quote

from . import _arguments as shared
from . import _learners as learners
from ._show import describe, say_description
from ._terminal import progress_bar, say, say_json, say_note, say_table


@shared.with_groups(
    reading=shared.RANKING | shared.COLUMNS | shared.CATEGORICAL | shared.LABELS | shared.FILE,
    settings=learners.SETTINGS,
)
def fit(
    path: shared.Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Where to save the model.")
    ],
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            "-m",
            metavar="KIND",
            help=f"{', '.join(learners.KINDS)}. By default forest, or with attributes boosting.",
        ),
    ] = None,
    offers: Annotated[
        bool,
        typer.Option(
            "--offers",
            help="Also learn from the sides of duels, or from the attributes beside --choices. "
            "Each prediction then needs them.",
        ),
    ] = False,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Fit a forest or boosting on this Dask cluster."),
    ] = None,
    as_json: shared.Json = False,
    *,
    reading: shared.Values,
    settings: shared.Values,
) -> None:
    """Learn to predict the rankings in a file from its other columns, and save the model."""
    kind = learners.kind_of(model or "forest")
    if str(output) == "-":
        raise ValueError("A model is saved to a file. Give -o a name such as model.rkm.")
    if scheduler and kind not in ("forest", "boosting"):
        raise ValueError("--scheduler trains only --model forest or boosting.")
    shared.check_output(output, reading, path)
    with progress_bar("Reading"):
        from rankmedian.io import read_rankings

        options = shared.reading_options(reading)
        if model:  # A mistaken setting need not wait for a large file.
            learners.make_rankers([kind], settings, seed, jobs)
        data = read_rankings(path, **options)
    if offers and not data.attributes:
        raise ValueError(f"{path} has no sides or attributes to learn from. Leave out --offers.")
    if not offers and _are_optional(data, options):
        say_note(
            "The model ranks a row by its plain columns, and not by "
            f"{quote(list(data.attributes or ()))} as an attribute. To learn from that too, and "
            "get a share for each offer, give --offers."
        )
        data = replace(data, attributes=None)
    if not (model or scheduler) and (kind := learners.default_kind(data, settings)) != "forest":
        say_note(
            f"The model is {kind}, since a forest takes no attributes. --model linear gives the "
            "effect of each."
        )
    with progress_bar(f"Fitting {kind}") as report, rankmedian.progress(report):
        (ranker,) = learners.make_rankers([kind], settings, seed, jobs)
        learners.require_features(data, path)
        data._note_unranked(options["unranked"])
        if scheduler:
            _fit_on_cluster(ranker, data, scheduler)
        fitted = data.annotate(ranker) if scheduler else data.fit(ranker).model_
    fitted.save(output)
    effects = ranker.effects_.to_dict("index") if hasattr(ranker, "effects_") else {}
    if as_json:
        say_json(
            describe(fitted) | ({"effects": effects} if effects else {}) | {"output": str(output)}
        )
        return
    say_description(describe(fitted))
    if effects:
        heading = f"effect on {'cost' if fitted.target == 'costs' else 'log-odds'}"
        rows = [[name, f"{own['effect']:.4g}", f"{own['se']:.2g}"] for name, own in effects.items()]
        say()
        say_table([["attribute", heading, "standard error"], *rows], "<>>")
        say()
    say(f"Saved to {output}")


def _are_optional(data: Any, options: dict[str, Any]) -> bool:
    """Version 0.2.0 fitted such files too, and whatever uses those models gives no attributes."""
    if not data.attributes or not data.X.shape[1] or options["attributes"] is not None:
        return False
    is_bare_choice = bool(options["choices"]) and not options["shown"]
    return is_bare_choice or "side" in data._reading.get("attributes", {})


def _fit_on_cluster(ranker: Any, data: Any, address: str) -> None:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "--scheduler needs Dask: pip install 'dask[dataframe,distributed]'"
        ) from None
    from rankmedian import distributed

    if data.attributes:
        say_note(
            f"A cluster takes no attributes, so it does without {quote(list(data.attributes))}."
        )
    data = replace(data, attributes=None)
    try:
        client = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise OSError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        data._set_meanings(ranker)
        distributed.fit(ranker, data.X, learners.named_ranks(data), **data._said(), client=client)
