"""Finds the key and the column of items in a long table, in any order of rows and columns."""

from functools import cache
from typing import NamedTuple

import numpy as np

from rankmedian.io._table import Integers
from rankmedian.io._words import ITEM, KEY, PERSON, words_of
from rankmedian.io.layouts._keys import codes_of, combined
from rankmedian.io.layouts._sample import Sample
from rankmedian.io.layouts._tables import Mask

_MOST_KEY_COLUMNS = 4
_STARTS = 3


class Split(NamedTuple):
    """A way to divide the rows into answers."""

    keys: tuple[str, ...]
    answers: Integers

    def share_with_one(self, marked: Mask) -> float:
        return float((np.bincount(self.answers, marked) == 1).mean())


class KeySearch:
    """Works on all the rows, since a sample would break the answers up."""

    def __init__(self, sample: Sample) -> None:
        self._sample, table = sample, sample.survey.table
        self.codes = cache(lambda name: codes_of(table.columns[name]))
        # Among columns that divide the rows alike, one that is named as a key comes first.
        self.names = sorted(
            (name for name in table.columns if not sample.is_measured(name) or _is_key(name)),
            key=lambda name: (not _is_key(name), name),
        )

    def split(self, first: Mask, *used: str) -> Split | None:
        """The finest division that leaves nearly every answer with a row that is `first`."""
        if not 0 < first.mean() <= 0.6:
            return None

        def merit(split: Split) -> int:
            has_first = np.bincount(split.answers, first) > 0
            return int(has_first.sum() - 3 * (~has_first).sum())

        def finer(split: Split) -> list[Split]:
            found = [
                Split((*split.keys, name), combined(split.answers, self.codes(name)))
                for name in names
                if name not in split.keys
            ]
            return sorted((f for f in found if merit(f) > merit(split)), key=merit, reverse=True)

        def finest(split: Split) -> Split:
            more = len(split.keys) < _MOST_KEY_COLUMNS and merit(split) < first.sum()
            return finest(found[0]) if more and (found := finer(split)) else split

        names = [
            name
            for name in self.names
            if name not in used
            and self.codes(name).min() >= 0
            and self.codes(name).max() < 2 * first.sum()
        ]
        starts = finer(Split((), np.zeros(len(first), np.intp)))[:_STARTS]
        return max(map(finest, starts), key=lambda s: (merit(s), -len(s.keys)), default=None)

    def items(self, split: Split, value: str, *used: str) -> list[str]:
        """The likeliest columns of items: they differ within an answer, and recur in others."""
        sample, found = self._sample, {}
        for name in self.names:
            if name == value or name in used or name in split.keys:
                continue
            codes, words = self.codes(name), words_of(name)
            rows = int((codes >= 0).sum())
            if rows < 0.9 * len(codes) or codes.max() + 1 > 0.6 * rows:
                continue
            once = combined(split.answers[codes >= 0], codes[codes >= 0]).max() + 1 >= 0.98 * rows
            # Such as the points that each place earns.
            follows = (
                combined(self.codes(value), codes).max() == self.codes(value).max() == codes.max()
            )
            if once and not (follows and not sample.is_worded(name)):
                varied = codes.max() + 1 > np.bincount(split.answers).max()
                found[name] = (
                    sample.is_worded(name),
                    len(words & ITEM) + ("id" in words) / 2,
                    varied,
                )
        best = [name for name, merit in found.items() if merit == max(found.values())]
        # Of a name and its code, the longer is the name.
        best.sort(key=lambda name: -np.mean(list(map(len, sample.names(name).texts))))
        same = [
            n
            for n in best[1:]
            if combined(self.codes(n), self.codes(best[0])).max() <= 1.1 * self.codes(best[0]).max()
        ]
        return [name for name in best if name not in same][:3]


def _is_key(name: str) -> bool:
    return bool(PERSON.fullmatch(name) or words_of(name) & KEY)
