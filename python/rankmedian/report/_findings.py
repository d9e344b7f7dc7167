"""The sentences with which a report opens."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import takewhile

import pandas as pd

from rankmedian import _core
from rankmedian._model.outline import percent
from rankmedian.report import _sides
from rankmedian.report._classes import Classes
from rankmedian.report._contents import Contents
from rankmedian.report._crosstabs import Crosstab
from rankmedian.report._held_out import HeldOut
from rankmedian.report._names import MOST_NAMED, listed
from rankmedian.report._overall import Overall
from rankmedian.report._question import Question
from rankmedian.report._sample import FEWEST_PEOPLE
from rankmedian.report._segments import Group, Segments

#: A gain of less than this share of the pairs is called small.
_SMALL_GAIN = 0.03
#: A column that matters less than this share of the first is not among those that matter most.
_DWARFED = 0.2
#: A win head to head with less than this share is called close.
_CLOSE_VOTE = 0.55


def findings(contents: Contents, whole_names: Mapping[str, str]) -> list[str]:
    """`whole_names` has the text of each name that is shown cut short."""
    overall = contents.overall
    sentences = [_top(overall), *_first_choices(overall), *_bottom(overall), *_divisive(overall)]
    sentences += _sides.sentences(contents.sample, overall.effects)
    if contents.chances is not None:
        sentences += _reference(contents.chances)
    sentences += _differences(contents)
    if contents.tested:
        sentences += _models(contents.tested)
    if contents.segments:
        sentences.append(_most_different(contents.segments, overall.question))
    if contents.classes:
        sentences.append(_classes(contents.classes))
    sentences.append(_weighting(contents))
    for short, whole in whole_names.items():
        sentences = [sentence.replace(f"“{short}”", f"“{whole}”") for sentence in sentences]
    return sentences


def _weighting(contents: Contents) -> str:
    size = contents.overall.ranking.attrs["effective_people"]
    how = "not weighted" if contents.sample.weights is None else "weighted"
    return f"The figures are {how}. The effective sample size is {size:,.0f}."


def no_difference(contents: Contents) -> str:
    """Why no column is said to differ."""
    tests = contents.differences.tests
    if contents.sample.n_people() < FEWEST_PEOPLE:
        return (
            "There are too few answers to test whether groups differ: that takes at least "
            f"{FEWEST_PEOPLE} people."
        )
    if tests.empty:
        return "Nothing is known that sets people apart, so there are no groups to compare."
    columns = f"any of the {len(tests):,} other columns" if len(tests) > 1 else listed(tests.index)
    return (
        f"No clear difference was found by {columns}. There may still be differences that this "
        "many answers cannot show."
    )


def _top(overall: Overall) -> str:
    table = overall.ranking
    leader, runner_up = table.index[:2]
    if len(level := table.index[table["rank"] == table["rank"].iloc[0]]) > 1:
        others = table.index[table["rank_low"] <= 1].difference(level, sort=False)
        doubt = f", and {listed(others)} could also be top" if len(others) else ""
        return f"{listed(level)} are level at the top{doubt}."
    if len(rivals := table.index[1:][table["rank_low"].iloc[1:] <= 1]):
        return f"“{leader}” leads, but not clearly: {listed(rivals)} could also be top."
    against = overall.pairwise.loc[leader]

    def vote(share: float) -> str:
        digits = int(abs(share - 0.5) < 0.01)
        among = " of the answers that compare the two" if overall.by_worth else ""
        return f"{share:.{digits}%} to {1 - share:.{digits}%}{among}"

    if not overall.question.of_subsets and against.min() < 0.5:
        return (
            f"“{leader}” is top overall, though head to head it loses to “{against.idxmin()}”, "
            f"by {vote(against.min())}."
        )
    if not against[runner_up] > 0.5:
        return f"“{leader}” is clearly top overall, ahead of “{runner_up}”."
    if against[runner_up] < _CLOSE_VOTE:
        return (
            f"“{leader}” is clearly top overall, though head to head with the next, “{runner_up}”, "
            f"it is close: {vote(against[runner_up])}."
        )
    return (
        f"“{leader}” is clearly top. Head to head it beats the next, “{runner_up}”, "
        f"by {vote(against[runner_up])}."
    )


def _first_choices(overall: Overall) -> list[str]:
    question, first = overall.question, overall.ranking["first"].dropna()
    if first.empty:
        return []
    leader, favourite = first.index[0], str(first.idxmax())
    if question.of_subsets or first[favourite] <= first[leader] + 1e-9:
        base = f" ({overall.counts['shown'][leader]:,.0f} in all)" * question.of_subsets
        return [f"“{leader}” {question.says('first', first[leader])}{base}."]
    return [
        f"Yet “{favourite}” is the first choice of more: {percent(first[favourite])}, against "
        f"{percent(first[leader])} for “{leader}”."
    ]


def _bottom(overall: Overall) -> list[str]:
    table = overall.ranking
    if table["rank_low"].iloc[-1] <= 1 or len(table) == 2:
        return []
    rivals = table.index[:-1][table["rank_high"].iloc[:-1] >= len(table)]
    if len(rivals) > MOST_NAMED:
        return [f"No item is clearly last: any of {len(rivals) + 1:,} could be."]
    if len(rivals):
        return [f"“{table.index[-1]}” is last, though {listed(rivals[::-1])} could be instead."]
    return [f"“{table.index[-1]}” is clearly last."]


def _divisive(overall: Overall) -> list[str]:
    """An item that is both first and last clearly more often than if places were drawn by lot."""
    if overall.question.kind != "complete":
        return []
    table = overall.ranking
    least = table[["first_low", "last_low"]].min(axis=1)
    if not least.max() > 1 / len(table):
        return []
    item = str(least.idxmax())
    first, last = (percent(table[end][item]) for end in ("first", "last"))
    return [f"“{item}” divides opinion: {first} put it first, and {last} last."]


def _reference(chances: pd.DataFrame) -> list[str]:
    if chances["chance"].isna().all():
        return []
    item = str(chances["chance"].idxmax())
    value, low, high = (percent(chances["chance" + end][item]) for end in ("", "_low", "_high"))
    return [
        f"“{item}” has the best chance of beating “{chances['reference'][item]}”: {value}, "
        f"within a range of {low} to {high}."
    ]


def _differences(contents: Contents) -> list[str]:
    found = contents.differences
    if not found.differing:
        return [no_difference(contents)]
    names = [groups.name for groups in found.differing]
    sentences = [f"The rankings clearly differ by {listed(names)}."]
    for table in found.crosstabs:
        if table.groups.name in names:
            sentences += _widest_gap(table, contents.overall.question)
        else:
            sentences.append(f"No clear difference was found by “{table.groups.name}”.")
    return sentences


def _widest_gap(table: Crosstab, question: Question) -> list[str]:
    leads = (table.widest_lead(figure) for figure in ("first", *table.shown))
    if not (lead := next(filter(None, leads), None)):
        return []
    values, labels = table.estimates[lead.figure][:, lead.item, 0], table.groups.labels
    return [
        f"Where “{table.groups.name}” is “{labels[lead.higher]}”, “{table.items[lead.item]}” "
        f"{question.says(lead.figure, values[lead.higher])}, against "
        f"{question.written(lead.figure, values[lead.lower])} for “{labels[lead.lower]}”."
    ]


def _models(tested: HeldOut) -> list[str]:
    if tested.best is None or tested.importances is None:
        return []
    right, loss = tested.models["right"], tested.importances
    without, best = right.iloc[0], right[tested.best]
    digits = int(best - without < 0.015)
    text = (
        f"The other columns help {'a little ' * int(best - without < _SMALL_GAIN)}to predict a "
        f"person's ranking. With them, {best:.{digits}%} of pairs of items come out in the right "
        f"order; with one ranking for all, {without:.{digits}%}."
    )
    # The longest bars of the chart, as far as they are clear and not dwarfed.
    is_long = (loss["loss_low"] > 0) & (loss["loss"] >= _DWARFED * loss["loss"].max())
    longest = list(takewhile(is_long.get, loss.index[:MOST_NAMED]))
    if longest:
        text += f" {listed(longest)} {'matter' if len(longest) > 1 else 'matters'} most."
    return [text]


def _most_different(segments: Segments, question: Question) -> str:
    def distance(leaf: Group) -> tuple[bool, float]:
        own = segments.of(leaf)
        return bool(own["is_clear"].any()), (own["shift"] ** 2).sum()

    leaf = max(segments.leaves, key=distance)
    own, figure = segments.of(leaf), segments.figure
    item = str(own["shift"].abs().idxmax())
    return (
        f"Of {len(segments.leaves)} segments, number {leaf.number} stands out most ({leaf.who()}). "
        f"There “{item}” {question.says(figure, own['value'][item])}, against "
        f"{question.written(figure, segments.overall[item])} for everyone."
    ) + ("" if segments.everyone.splits_firmly() else " Another sample might be split differently.")


def _classes(classes: Classes) -> str:
    found = classes.found
    tops = found.worths.idxmax(axis=1)
    tops = tops[:MOST_NAMED] if found.n_classes > MOST_NAMED + 1 else tops
    each = "; ".join(f"{percent(found.shares[at])} with “{tops[at]}” on top" for at in tops.index)
    count = f"{'at least ' * (found.n_classes == _core.MOST_CLASSES)}{found.n_classes} classes"
    largest = ". The largest are" * (len(tops) < found.n_classes)
    return f"People differ, and their answers sort them into {count}{largest}: {each}."
