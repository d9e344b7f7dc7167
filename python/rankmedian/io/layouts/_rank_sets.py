"""Finds the columns that together hold a ranking, by their cells alone, wherever they stand."""

from collections.abc import Mapping

import numpy as np

from rankmedian.io._table import Floats, Integers
from rankmedian.io.layouts._tables import Mask, repeats

#: A set grows on this many rows, and is then judged on all.
_GROWING_ROWS = 200
#: No more cells than this are compared, however wide the table is.
_MOST_STEPS = 200_000_000


def orderly(ranks: Floats) -> Mask:
    """Whether each row uses each of the first few ranks once."""
    return _are_orders(*(np.nansum(power, axis=1) for power in (ranks > 0, ranks, ranks**2)))


def _are_orders(count: Floats, total: Floats, squares: Floats) -> Mask:
    """Whether two numbers or more have the sum and the sum of squares of 1, 2 and so on."""
    right: Mask = (2 * total == count * (count + 1)) & (3 * squares == total * (2 * count + 1))
    return right & (count > 1)


def sets_of_ranks(numbers: Mapping[str, Floats]) -> list[list[str]]:
    """Sets of columns that seldom share a number in a row, each in the order of the table."""
    most = len(numbers)
    small = {}
    for name in sorted(numbers):  # Among equals, the order of the table must not decide.
        values = np.nan_to_num(numbers[name]).clip(0, most + 1)
        odd = (values > most) | (values % 1 > 0)
        if odd.sum() < 0.2 * (values > 0).sum():
            small[name] = np.where(odd, 0, values).astype(np.intp)
    if len(small) < 2:
        return []
    names, ranks = list(small), np.column_stack(list(small.values()))
    some = ranks[:: 1 + len(ranks) // _GROWING_ROWS]
    tops = np.array([np.quantile(column[column > 0], 0.9) for column in ranks.T])
    # An indicator shares no number with most columns, so it can only complete a set.
    free = (ranks.max(axis=0) > 1) | [not (numbers[name] == 0).any() for name in names]
    found, steps = [], 0
    for seed in np.flatnonzero(free):
        if not free[seed] or steps > _MOST_STEPS:
            continue
        members = _grown(int(seed), some, free, tops)
        steps += some.size * members.sum()
        while (kept := members & (tops <= members.sum())).sum() < members.sum():
            members = kept
        again = repeats(np.where(some > 0, some, np.nan)[:, members])
        if members.sum() > 1 and again.mean() < 0.7:
            members, share = _improved(members, ranks, steps < _MOST_STEPS // 2)
            steps += 3 * ranks.size
            chosen = {name for name, member in zip(names, members, strict=True) if member}
            if share >= 0.3:
                found.append([name for name in numbers if name in chosen])
                free = free & ~(members & (share >= 0.8))
    return found


def _grown(seed: int, ranks: Integers, free: Mask, tops: Floats) -> Mask:
    """Adds the column that least often repeats a number of its row, while one seldom does."""
    rows, filled = np.arange(len(ranks)), np.maximum((ranks > 0).sum(axis=0), 1)
    members, seen = np.zeros(len(free), dtype=bool), np.zeros((len(ranks), ranks.max() + 1), bool)
    while True:
        members[seed] = True
        seen[rows, ranks[:, seed]] = ranks[:, seed] > 0
        clashes = np.where(free & ~members, seen[rows[:, None], ranks].sum(axis=0) / filled, 1)
        seed = int(np.lexsort((tops, clashes))[0])
        if clashes[seed] >= 0.5:
            return members


def _improved(members: Mask, ranks: Integers, further: bool) -> tuple[Mask, float]:
    """Adds or drops one column at a time, while that puts more cells into orderly rows.

    Also gives the share of the answered rows that are orderly.
    """
    powers = [(ranks > 0).astype(np.intp), ranks, ranks**2]
    while True:
        sums = [power[:, members].sum(axis=1, keepdims=True) for power in powers]
        sign = np.where(members, -1, 1)
        changed = [total + sign * power for total, power in zip(sums, powers, strict=True)]
        now, then = ((_are_orders(*each) * each[0]).sum(axis=0) for each in (sums, changed))
        # A column that adds nothing goes, such as one that only other people filled in.
        gains = then - now + 0.5 * members * (now > 0)
        if gains.max() <= 0 or not further:
            return members, float(_are_orders(*sums).sum() / max((sums[0] > 1).sum(), 1))
        members = members ^ (np.arange(len(members)) == gains.argmax())
