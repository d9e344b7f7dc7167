"""The ranker inside a scikit-learn pipeline or search. Nothing here imports scikit-learn."""

import inspect
from collections.abc import Iterator
from typing import Any

from rankmedian._model.model import Model


def unwrap(estimator: Any) -> tuple[Any, bool]:
    """The ranker or model that makes the predictions, and whether it gets X unchanged.

    The first is None if another library's estimator makes them.
    """
    unchanged = True
    while estimator is not None and not _is_ours(estimator):
        if hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
            continue
        unchanged = False
        if hasattr(estimator, "steps"):
            estimator = estimator.steps[-1][1]
        else:
            inner = (getattr(estimator, name, None) for name in ("estimator_", "regressor_"))
            estimator = next((found for found in inner if found is not None), None)
    return estimator, unchanged


def steps_to_ranker(estimator: Any) -> list[Any] | None:
    """What transforms X on its way, and then that ranker. None if another wrapper is in between."""
    steps = []
    while not _is_ours(estimator):
        if hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        elif hasattr(estimator, "steps"):
            *earlier, (_, estimator) = estimator.steps
            steps += [step for _, step in earlier if step not in (None, "passthrough")]
        else:
            return None
    return [*steps, estimator]


def _is_ours(estimator: Any) -> bool:
    return isinstance(estimator, Model) or isinstance(getattr(estimator, "model_", None), Model)


def settings_named(learner: Any, name: str) -> dict[str, Any]:
    """A setting of a ranker, or of those inside a pipeline or a search, by its full name."""
    settings = learner.get_params().items()
    return {key: value for key, value in settings if key.rpartition("__")[2] == name}


def takes_attributes(learner: Any) -> bool:
    parts = [learner, *learner.get_params().values()]
    return any(getattr(part, "_takes_attributes", False) for part in parts)


def set_meanings(learner: Any, meanings: dict[str, Any]) -> None:
    for name, meaning in meanings.items():
        learner.set_params(**dict.fromkeys(settings_named(learner, name), meaning))


def fit_keywords(learner: Any) -> Iterator[tuple[str, str]]:
    """What can be said of the rows to the learner's `fit`, and the keyword that says it."""
    if hasattr(learner, "steps"):
        step, last = learner.steps[-1]
        yield from ((key, f"{step}__{name}") for key, name in fit_keywords(last))
    elif hasattr(learner, "cv") and hasattr(learner, "estimator"):
        # A search passes everything on, except that it keeps `groups` for its own folds.
        yield from fit_keywords(learner.estimator)
    else:
        taken = inspect.signature(learner.fit).parameters
        keys = ("sample_weight", "groups", "counts", "available", "attributes")
        yield from ((key, key) for key in keys if key in taken)


def fit_saying(learner: Any, X: Any, Y: Any, said: dict[str, Any]) -> Any:
    """Fits with all that is said of the rows. Only `groups` may go unheard."""
    keywords = dict(fit_keywords(learner))
    said = {key: value for key, value in said.items() if value is not None}
    if lost := sorted(said.keys() - keywords.keys() - {"groups"}):
        raise ValueError(f"{type(learner).__name__} takes no {lost[0]}.")
    return learner.fit(X, Y, **{keywords[key]: said[key] for key in said.keys() & keywords.keys()})
