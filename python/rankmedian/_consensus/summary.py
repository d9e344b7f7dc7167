"""Numbers for each item with their uncertainty, for all people or for each kind of them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._consensus.consensus import bounded_median
from rankmedian._consensus.rows import checked, pool
from rankmedian._consensus.survey import Effects, Survey, as_effects
from rankmedian._data.indexes import warn_if_reordered
from rankmedian._data.people import as_groups, warn_if_counted
from rankmedian._support.options import as_seed, check_number
from rankmedian._support.progress import current_progress
from rankmedian._support.text import plain
from rankmedian._support.warn import warn

_ESTIMATES = ("mean_rank", "first", "top_three", "worth")
#: They count what happened, whatever the attributes.
_RAW = _ESTIMATES[:-1]


def summarize(
    Y: Any,
    level: float = 0.95,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    random_state: Any = None,
    *,
    counts: ArrayLike | None = None,
    unranked: str = "unknown",
    by: ArrayLike | None = None,
    ties: str | None = None,
    available: Any = None,
    attributes: Any = None,
) -> pd.DataFrame:
    """Give each item's rank, mean rank, shares of top places and worth, with intervals.

    Parameters
    ----------
    Y
        Ranks, as for `consensus`.
    level
        The confidence of the intervals, from 0.5 to 0.999.
    sample_weight
        How much each row matters. Only ratios count, so weights never add evidence.
    groups
        Who gave each row, where a person has several. People are the independent units.
    random_state
        Seeds the draws behind the intervals of ranks, and the shuffles of the test.
    counts
        How many people gave each row: it counts as if it were repeated that often.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    by
        A label for each row, such as a region. Each label gets its own table, and a resampling
        test asks whether they differ. Rows with a missing label are left out.
    attributes
        What favours an item in a row: a dict from a name to numbers or categories of shape
        (rows, items), such as `{"home": values}`. In a SciPy sparse matrix an absent cell is 0.

    Returns
    -------
    table
        A row for each item, in the order of the columns of `Y`. `rank` is by mean rank, or by worth
        if some ranking is incomplete. It, `mean_rank`, `first`, `top_three` and `worth` each have
        an interval, as in `rank_low` and `rank_high`; those of `rank` hold for all items at once.
        `first` and `top_three` are NaN if no ranking says, as for the top three of top-2 lists.
        `worth_se` is a standard error, `kemeny` the rank in the consensus, and `answered` the
        number of rankings that rank the item. `table.attrs` holds `level`, `ranked_by`,
        `n_rankings`, `n_people` and `effective_people`.

        With `attributes`, `worth`, `rank`, `kemeny` and the test are those on neutral ground, where
        all items have the same attributes. `attrs["raw"]` lists the figures that remain counts.
        `attrs["effects"]` maps each name to its `effect` in log-odds for one unit, with `low`,
        `high` and `se`. A category, such as "pitch=wet", also has the one that it is `beside`.

        With `by`, the index is (label, item), and the column `p_value` tests each item. `attrs`
        then holds `level`, the `p_value` of the whole test, and `parts`: each label's own `attrs`.

    Warns
    -----
    UserWarning
        If groups of items are never compared with each other, or an item with any other. The
        intervals then allow any order between them. Also if the rows cannot tell an attribute's
        effect from the worths, as for one that is the same in every row. It is then NaN.

    Examples
    --------
    >>> table = summarize([[2, 1, 3], [1, 2, 3]], counts=[28, 22], random_state=0)
    >>> table[["rank", "rank_low", "rank_high", "first"]].to_numpy().tolist()
    [[2.0, 1.0, 2.0, 0.44], [1.0, 1.0, 2.0, 0.56], [3.0, 3.0, 3.0, 0.0]]
    """
    level = check_number("level", level, 0.5, 0.999)
    seed = as_seed(random_state)
    rankings, people, items = checked(
        Y, sample_weight, counts, unranked=unranked, ties=ties, available=available
    )
    survey = Survey(rankings, as_groups(groups, rankings.shape[0]), people)
    warn_if_reordered(Y, groups, "Y", "groups")
    warn_if_reordered(Y, by, "Y", "by")
    survey, unknown = survey.with_attributes(attributes, items)
    return summary_of(survey, items, level, seed, by, unknown)


def summary_of(
    survey: Survey, items: NDArray[Any], level: float, seed: int, by: Any, unknown: Effects
) -> pd.DataFrame:
    """`summarize` of checked input. `unknown` are the effects that the survey leaves out."""
    warn_if_counted(survey.rankings.weights, survey.counts, "the intervals are too wide")
    if by is None:
        return _table(survey, items, level, seed, unknown)
    parts, labels = _parts(by, survey)
    tables = [
        _table(
            survey.take(np.flatnonzero(parts == part)),
            items,
            level,
            seed,
            unknown,
            f'For "{plain(str(label))}": ',
        )
        for part, label in enumerate(labels)
    ]
    p_value, of_items = _core.test_difference(*survey, parts, seed, current_progress())
    table = pd.concat(tables, keys=labels, names=[getattr(by, "name", None) or "by"])
    table["p_value"] = of_items * len(labels)
    facts = {label: each.attrs for label, each in zip(labels, tables, strict=True)}
    table.attrs = {"level": level, "p_value": p_value, "parts": facts}
    return table


def _table(
    survey: Survey, items: NDArray[Any], level: float, seed: int, unknown: Effects, where: str = ""
) -> pd.DataFrame:
    rows = pool(survey.rankings, survey.counts, items, where)
    summary = _core.summarize(*survey, level, seed, report := current_progress())
    found, ground = summary.items, summary.ground
    columns: dict[str, Any] = {
        name: [getattr(item, name) for item in found] for name in ("rank", "rank_low", "rank_high")
    }
    for name in _ESTIMATES:
        for suffix, field in (("", "value"), ("_low", "low"), ("_high", "high")):
            columns[name + suffix] = [getattr(getattr(item, name), field) for item in found]
    columns["worth_se"] = [item.worth_se for item in found]
    if report:
        report("consensus", 0, 1)
    columns["kemeny"] = bounded_median(rows, ground.pairs if ground else None).ranks.tolist()
    columns["answered"] = [item.answered for item in found]
    table = pd.DataFrame(columns, index=pd.Index(items.tolist(), name="item"))
    table.attrs = {
        "level": level,
        "ranked_by": "worth" if summary.by_worth else "mean_rank",
        "n_rankings": summary.n_rankings,
        "n_people": summary.n_people,
        "effective_people": summary.effective_people,
    }
    if effects := unknown | as_effects(ground.effects if ground else [], where):
        table.attrs["effects"] = effects
    if ground:
        table.attrs["raw"] = list(_RAW)
    return table


def _parts(by: Any, survey: Survey) -> tuple[NDArray[np.int32], list[Any]]:
    """Each row's place among the sorted labels that have a ranking, or -1; and those labels."""
    n_rows = survey.rankings.shape[0]
    if getattr(by, "shape", None) == (n_rows, 1):
        by = by.iloc[:, 0] if isinstance(by, pd.DataFrame) else np.asarray(by)[:, 0]
    if isinstance(by, str) or np.shape(by) != (n_rows,):
        raise ValueError(
            f"by must hold one label for each of the {n_rows:,} rows, as a column of a frame does."
        )
    usable = _core.usable_rows(survey.rankings, survey.counts)
    given = by if isinstance(by, pd.Series | pd.Categorical | np.ndarray) else list(by)
    codes, labels = pd.factorize(pd.Series(given).iloc[usable], sort=True)
    if not 2 <= len(labels) <= _core.MOST_PARTS:
        advice = "Leave it out" if len(labels) < 2 else "Merge them into fewer, such as age bands"
        raise ValueError(
            f"by needs from 2 to {_core.MOST_PARTS} different labels among the rows that hold a "
            f"ranking, but has {len(labels):,}. {advice}."
        )
    if n_missing := int((codes < 0).sum()):
        subject = "1 row has" if n_missing == 1 else f"{n_missing:,} rows have"
        warn(f"{subject} no label to compare by, and so no part in the tables or the test.")
    parts = np.full(n_rows, -1, np.int32)
    parts[usable] = codes
    return parts, labels.tolist()
