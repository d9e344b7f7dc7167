"""How people differ: each one's own worths, and classes of people who rank alike."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._consensus.rows import checked, pool
from rankmedian._data.indexes import warn_if_reordered
from rankmedian._data.people import as_groups, warn_if_counted
from rankmedian._support.options import as_seed, as_threads, check_integer
from rankmedian._support.progress import current_progress
from rankmedian._support.warn import warn

_TRIAL_COLUMNS = ["log_likelihood", "error", "gain", "gain_error", "misfit"]


@dataclass(frozen=True, eq=False, repr=False)
class LatentClasses:
    """Classes of people who rank alike. They are numbered from 1, the largest first.

    Attributes
    ----------
    worths
        A frame of classes by items. Each class's Plackett-Luce worths sum to 1.
    shares
        Each class's weighted share of the people.
    membership
        A frame of people by classes: the chance of each class, given the person's answers.
    held_out
        A row for each number of classes that was tried. `log_likelihood` is the mean over held-out
        people, and `error` its standard error. `gain` is over the number that was best until then,
        with the standard error `gain_error`. `misfit` is the gain that another law of ranking would
        give without any further class, or NaN where the choice did not need it.
    """

    worths: pd.DataFrame
    shares: pd.Series
    membership: pd.DataFrame
    held_out: pd.DataFrame

    @property
    def n_classes(self) -> int:
        """The number of classes."""
        return len(self.shares)

    def __repr__(self) -> str:
        lines = [f"LatentClasses(n_classes={self.n_classes})"]
        for (number, worths), share in zip(self.worths.iterrows(), self.shares, strict=True):
            best = ", ".join(f"{item} {worth:.2f}" for item, worth in worths.nlargest(3).items())
            lines.append(f"  {number}: {share:.0%} of people; top worths: {best}")
        return "\n".join(lines)


def person_worths(
    Y: Any,
    groups: ArrayLike | None = None,
    ties: str | None = None,
    random_state: Any = None,
    *,
    sample_weight: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    unranked: str = "unknown",
    available: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Give each person's own Plackett-Luce worths, drawn toward what is learned from all people.

    Parameters
    ----------
    Y
        Ranks, as for `consensus`.
    groups
        Who gave each row. Without it, each row is a person.
    ties
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
    random_state
        Seeds the start of the fit, and the points at which it averages.
    sample_weight
        How much each row matters. A person counts in the population as their heaviest row does, and
        their other rows count in proportion to that one.
    counts
        How often each row was given: it counts as if it were repeated that often.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    n_jobs
        The number of threads, or None for all cores. It never changes the result.

    Returns
    -------
    worths
        A frame of people, in the order of their first rows, by items. Each row sums to 1. Its
        `attrs` hold two dicts by item: the `worths` at the population's mean, which a person with
        no usable row gets, and the `spread`, a standard deviation of log-worths over people. They
        also hold the population's `n_factors` and `n_classes`, the `n_people` with a usable row,
        and the `n_repeating` with several.

    Warns
    -----
    UserWarning
        If most people gave only one answer, which says little of their own worths.

    Examples
    --------
    >>> Y = 8 * [[1, 2, 3]] + 8 * [[3, 2, 1]] + 8 * [[2, 1, 3]]
    >>> worths = person_worths(Y, groups=np.repeat(["ann", "bo", "cy"], 8), random_state=0)
    >>> worths.idxmax(axis=1).to_dict()
    {'ann': 0, 'bo': 2, 'cy': 1}
    """
    seed, threads = as_seed(random_state), as_threads(n_jobs)
    panel = _panel(
        Y, groups, sample_weight, counts, unranked=unranked, ties=ties, available=available
    )
    worths, population, spread, n_factors, n_classes, n_people, n_repeating = _core.person_worths(
        panel.rankings, panel.groups, panel.counts, seed, threads, current_progress()
    )
    if 2 * n_repeating < n_people:
        advice = " If a person has several rows, pass groups=." if groups is None else ""
        warn(
            f"{'Most people' if n_repeating else 'Each person'} gave only one answer, which cannot "
            f"tell their own taste from chance. Their worths leave the common ones only along "
            f"patterns that many people share.{advice}"
        )
    frame = pd.DataFrame(
        worths.reshape(-1, len(panel.items)), panel.people, panel.items, copy=False
    )
    # pandas compares attrs when it joins frames, which fails for arrays.
    frame.attrs = {
        "worths": dict(zip(panel.items, population, strict=True)),
        "spread": dict(zip(panel.items, spread, strict=True)),
        "n_factors": n_factors,
        "n_classes": n_classes,
        "n_people": n_people,
        "n_repeating": n_repeating,
    }
    return frame


def latent_classes(
    Y: Any,
    groups: ArrayLike | None = None,
    n_classes: int | str = "auto",
    ties: str | None = None,
    random_state: Any = None,
    *,
    sample_weight: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    unranked: str = "unknown",
    available: Any = None,
    n_jobs: int | None = None,
) -> LatentClasses:
    """Find classes of people who rank alike, as a mixture of Plackett-Luce models.

    Parameters
    ----------
    Y
        Ranks, as for `consensus`.
    groups
        Who gave each row. All of a person's rows come from one class. Without it, each row is a
        person.
    n_classes
        From 1 to 8. "auto" adds classes while they predict held-out people clearly better.
    ties
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
    random_state
        Seeds the folds and the starts.
    sample_weight
        How much each row matters, as for `person_worths`. Weights never add evidence.
    counts
        How often each row was given: it counts as if it were repeated that often.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    n_jobs
        The number of threads, or None for all cores. It never changes the result.

    Returns
    -------
    classes
        Their `worths`, `shares` and `membership`, and how each number of classes did. A person
        with no usable row has the shares as their membership.

    Examples
    --------
    >>> classes = latent_classes([[1, 2, 3, 4], [4, 3, 2, 1]], counts=[70, 30], random_state=0)
    >>> classes.n_classes, classes.shares.round(2).tolist()
    (2, [0.7, 0.3])
    """
    wanted = 0
    if not (isinstance(n_classes, str) and n_classes == "auto"):
        wanted = check_integer("n_classes", n_classes, 1, _core.MOST_CLASSES, also='"auto"')
    seed, threads = as_seed(random_state), as_threads(n_jobs)
    panel = _panel(
        Y, groups, sample_weight, counts, unranked=unranked, ties=ties, available=available
    )
    shares, worths, membership, trials = _core.latent_classes(
        panel.rankings, panel.groups, panel.counts, wanted, seed, threads, current_progress()
    )
    classes = pd.RangeIndex(1, len(shares) + 1, name="class")
    held_out = pd.DataFrame(trials.reshape(-1, len(_TRIAL_COLUMNS)), columns=_TRIAL_COLUMNS)
    held_out.index = pd.RangeIndex(1, len(held_out) + 1, name="n_classes")
    return LatentClasses(
        pd.DataFrame(worths.reshape(len(classes), -1), classes, panel.items),
        pd.Series(shares, classes, name="share"),
        pd.DataFrame(membership.reshape(-1, len(classes)), panel.people, classes),
        held_out,
    )


class _Panel(NamedTuple):
    rankings: _core.Rankings
    groups: NDArray[np.int64] | None
    counts: NDArray[np.int64] | None
    people: pd.Index
    items: pd.Index


def _panel(Y: Any, groups: Any, sample_weight: Any, counts: Any, **meanings: Any) -> _Panel:
    rankings, repeats, items = checked(Y, sample_weight, counts, **meanings)
    n_rows = rankings.shape[0]
    numbers = as_groups(groups, n_rows)
    warn_if_reordered(Y, groups, "Y", "groups")
    pool(rankings, repeats, items)
    warn_if_counted(rankings.weights, repeats, "differences between people may be missed")
    if numbers is not None:
        people = _labels(groups, np.unique(numbers, return_index=True)[1])
    else:
        people = Y.index if isinstance(Y, pd.DataFrame | pd.Series) else pd.RangeIndex(n_rows)
    return _Panel(rankings, numbers, repeats, people, pd.Index(items.tolist(), name="item"))


def _labels(groups: Any, rows: NDArray[np.intp]) -> pd.Index:
    """The labels of these rows, with their type and name."""
    if isinstance(groups, pd.DataFrame):
        groups = groups.iloc[:, 0]
    values: Any
    if isinstance(groups, list | tuple):
        values = [groups[row] for row in rows]
    elif isinstance(groups, pd.Series | pd.Index):
        values = groups.take(rows)
    else:
        values = np.asarray(groups).ravel()[rows]
    name = getattr(groups, "name", None) or "person"
    labels: pd.Index = pd.Index(values, name=name, tupleize_cols=False)
    return labels
