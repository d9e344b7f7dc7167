"""rankmedian fit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rankmedian

from . import _arguments as shared
from . import _learners as learners
from ._show import describe, say_description
from ._terminal import progress_bar, say, say_json, say_note

if TYPE_CHECKING:
    from rankmedian.io import RankingData
    from rankmedian.io._options import Options


@shared.with_groups(
    reading=shared.RANKING | shared.COLUMNS | shared.CATEGORICAL | shared.FILE,
    settings=learners.SETTINGS,
)
def fit(
    path: shared.Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Where to save the model.")
    ],
    model: Annotated[
        str, typer.Option("--model", "-m", metavar="KIND", help=", ".join(learners.KINDS) + ".")
    ] = "forest",
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Grow a forest on this Dask cluster.")
    ] = None,
    as_json: shared.Json = False,
    *,
    reading: shared.Values,
    settings: shared.Values,
) -> None:
    """Learn to predict the rankings in a file from its other columns, and save the model."""
    kind = learners.kind_of(model)
    if str(output) == "-":
        raise ValueError("A model is saved to a file. Give -o a name such as model.rkm.")
    if scheduler and kind != "forest":
        raise ValueError("--scheduler trains only --model forest.")
    shared.check_output(output, path)
    with progress_bar(f"Fitting {kind}") as report, rankmedian.progress(report):
        from rankmedian.io._read import read_file

        options = shared.reading_options(reading)
        (ranker,) = learners.make_rankers([kind], settings, seed, jobs)
        data, choices = read_file(path, options)
        learners.require_features(data, path)
        note_unranked(data, options)
        ranker.set_params(unranked=data.unranked)
        if scheduler:
            ranker = _fit_on_cluster(ranker, data, scheduler)
        else:
            ranker.fit(data.X, learners.named_ranks(data), sample_weight=data.sample_weight)
        fitted = ranker.model_.with_metadata(
            ranker.model_.metadata | {"reading": choices, "training": _training(ranker, data)}
        )
    fitted.save(output)
    if as_json:
        say_json(describe(fitted) | {"output": str(output)})
    else:
        say_description(describe(fitted))
        say(f"Saved to {output}")


def note_unranked(data: "RankingData", options: "Options") -> None:
    """Read as subsets, top-k lists lose most of what they say; the file seldom tells which."""
    import numpy as np

    partial = np.isnan(data.Y).any(axis=1).mean()
    if not (options.unranked or options.shown) and data.unranked == "unknown" and partial > 0.2:
        say_note(
            f"{partial:.0%} of the rows leave items unranked, and those items count as unknown. "
            "If people ranked only their favourites, give --unranked last."
        )


def _training(ranker: Any, data: "RankingData") -> dict[str, object]:
    """What `show` and `evaluate` need later. Nothing in it depends on the machine or the time."""
    facts: dict[str, object] = {
        "rows": len(data.Y),
        "baseline": learners.baseline_ranks(data),
        "fingerprint": learners.fingerprint(data),
    }
    if (importances := getattr(ranker, "feature_importances_", None)) is not None:
        facts["importances"] = [round(float(share), 6) for share in importances]
    if isinstance(weights := getattr(ranker, "weights_", None), dict):
        facts["blend"] = {learner: round(weight, 6) for learner, weight in weights.items()}
    return facts


def _fit_on_cluster(ranker: Any, data: "RankingData", address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "--scheduler needs Dask: pip install 'dask[dataframe,distributed]'"
        ) from None
    from rankmedian import distributed

    try:
        client = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise OSError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        Y = learners.named_ranks(data)
        return distributed.fit(ranker, data.X, Y, sample_weight=data.sample_weight, client=client)
