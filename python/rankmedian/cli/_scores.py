"""Held-out scores beside the baseline's, with standard errors."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian.io import RankingData
from rankmedian.metrics import per_row

from ._terminal import say, say_table

BASELINE = "one ranking for all"


def mean_and_error(
    values: NDArray[np.float64], weights: NDArray[np.float64]
) -> tuple[float, float]:
    """The weighted mean of the values that are not NaN; rows are taken as independent."""
    counted = ~np.isnan(values) & (weights > 0)
    values, shares, n = values[counted], weights[counted], int(counted.sum())
    if n < 2:
        return (float(values[0]) if n else math.nan), math.nan
    shares = shares / shares.sum()
    mean = float(shares @ values)
    return mean, math.sqrt(np.sum((shares * (values - mean)) ** 2) * n / (n - 1))


def compare(
    data: RankingData, baseline: NDArray[Any], predicted: dict[str, NDArray[Any]]
) -> dict[str, Any]:
    """The gain is paired row by row, so its error is usually less than either distance's."""
    weights = np.ones(len(data.Y)) if data.sample_weight is None else data.sample_weight
    reference = per_row("kendall_distance", data.Y, baseline, unranked=data.unranked)
    scores = []
    for name, ranks in [(BASELINE, baseline), *predicted.items()]:
        rows = {
            metric: per_row(metric, data.Y, ranks, unranked=data.unranked)
            for metric in ("kendall_distance", "kendall_tau", "tau_x")
        }
        rows["gain"] = reference - rows["kendall_distance"]
        score: dict[str, Any] = {"model": name}
        for metric, values in rows.items():
            score[metric], score[f"{metric}_se"] = mean_and_error(values, weights)
        scores.append(score)
    return {"rows": len(data.Y), "items": data.item_names, "scores": scores}


def say_scores(result: dict[str, Any]) -> None:
    def figure(score: dict[str, Any], metric: str) -> str:
        error = score[f"{metric}_se"]
        return f"{score[metric]:.3f}" + ("" if math.isnan(error) else f" ({error:.3f})")

    rows = [["model", "Kendall distance", "Kendall tau", "gain"]]
    for index, score in enumerate(result["scores"]):
        figures = [figure(score, metric) for metric in ("kendall_distance", "kendall_tau")]
        rows.append([score["model"], *figures, figure(score, "gain") if index else ""])
    say_table(rows, "<>>>")
    say(
        "\nDistance is the pairs in the wrong order per person. Gain is how many fewer a model\n"
        "gets wrong than one ranking for all. Standard errors are in brackets."
    )
