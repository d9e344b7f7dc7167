"""The kinds of model, and the options that set them up."""

import ast
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rankmedian
from rankmedian._support.text import split_list

from ._arguments import Values, group

if TYPE_CHECKING:
    from rankmedian.io import RankingData

KINDS = {
    "tree": "CRITRanker",
    "forest": "ForestRanker",
    "knn": "KNeighborsRanker",
    "linear": "LinearRanker",
    "boosting": "BoostingRanker",
    "auto": "AutoRanker",
    "kmeans-pl": "KMeansPlackettLuceRanker",
    "student": "Student",
}
_ALIASES = {"crit": "tree", "neighbors": "knn", "neighbours": "knn"}
_ARGUMENTS = {"trees": "n_estimators", "neighbors": "n_neighbors"}

SETTINGS = group(
    "Model settings (chosen from the data unless given)",
    max_depth=(int, "N", "The greatest depth of a tree."),
    min_samples_leaf=(int, "N", "The fewest rows in a leaf."),
    trees=(int, "N", "The number of trees."),
    neighbors=(int, "N", "The number of neighbours."),
    allow_ties=(bool, None, "Predict tied groups where the data supports them."),
    set=(
        list[str],
        "NAME=VALUE",
        "Any argument of the Python estimator, such as monotonic_cst=price=-1; may be repeated.",
    ),
)


def kind_of(name: str) -> str:
    kind = _ALIASES.get(name.lower(), name.lower())
    if kind not in KINDS:
        raise ValueError(f'There is no model "{name}". Choose from {", ".join(KINDS)}.')
    return kind


def default_kind(data: "RankingData", settings: Values) -> str:
    """Boosting where there are attributes, unless a setting is one that only a forest has."""
    boosted = rankmedian.BoostingRanker().get_params()
    names = {name for _, name, _ in _arguments(settings)}
    of_forest = (
        bool(names - boosted.keys()) and names <= rankmedian.ForestRanker().get_params().keys()
    )
    return "boosting" if data.attributes and not of_forest else "forest"


def make_rankers(kinds: Sequence[str], settings: Values, seed: int, jobs: int | None) -> list[Any]:
    """One estimator of each kind. A setting goes to those that have it, and one of them must."""
    rankers = [getattr(rankmedian, KINDS[kind])() for kind in kinds]
    for ranker in rankers:
        common = {"random_state": seed, "n_jobs": jobs}
        ranker.set_params(**{k: v for k, v in common.items() if k in ranker.get_params()})
    for flag, name, value in _arguments(settings):
        takers = [ranker for ranker in rankers if name in ranker.get_params()]
        if not takers:
            known = sorted({name for ranker in rankers for name in ranker.get_params()})
            raise ValueError(
                f"{flag} does not apply to --model {','.join(kinds)}. "
                f"With --set, it takes {', '.join(known)}."
            )
        for ranker in takers:
            ranker.set_params(**{name: value})
    return rankers


def _arguments(settings: Values) -> list[tuple[str, str, object]]:
    """Each setting as the user typed it, as the estimator calls it, and its value."""
    found: list[tuple[str, str, object]] = [
        ("--" + name.replace("_", "-"), _ARGUMENTS.get(name, name), value)
        for name, value in settings.items()
        if name != "set" and value is not None
    ]
    for entry in settings["set"] or ():
        name, equals, text = (part.strip() for part in entry.partition("="))
        if not equals:
            raise ValueError(f'--set takes NAME=VALUE, as in --set voting=hard, not "{entry}".')
        if name in ("unranked", "ties"):
            raise ValueError(f"Give --{name} instead of --set {name}.")
        if name == "target":
            raise ValueError("Give --costs instead of --set target.")
        found.append((f"--set {name}", name.replace("-", "_"), _literal(text)))
    return found


def _literal(text: str) -> object:
    if text.lower() in ("inf", "infinity"):
        return float("inf")
    try:
        return ast.literal_eval(text.title() if text.lower() in ("true", "false", "none") else text)
    except (ValueError, TypeError, SyntaxError):
        pairs = [re.fullmatch(r"(.+?) ?[=:] ?([-+]?\d+)", entry) for entry in split_list([text])]
        if pairs and all(pairs):
            return {pair[1]: int(pair[2]) for pair in pairs if pair}
        return split_list([text]) if "," in text else text


def require_features(data: "RankingData", path: Path) -> None:
    if data.X.shape[1] == 0 and not data.attributes:
        raise ValueError(
            "The file has rankings but no features to predict them from. "
            "--join adds those of a second file, and --attributes those of the items. "
            f"For one ranking for all, run: rankmedian consensus {path}"
        )


def named_ranks(data: "RankingData") -> Any:
    from rankmedian._data import rank_tables

    return rank_tables.named_ranks(data.Y, data.item_names)
