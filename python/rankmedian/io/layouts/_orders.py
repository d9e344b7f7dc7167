"""One column of orders, such as "tea > milk = juice" or "b>a>cd"."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from rankmedian._data.shapes import MISSING_TEXT, are_numbers
from rankmedian.io._messages import note, option, quoted
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileColumn, Integers, Labels, clean, label_key
from rankmedian.io._words import ASKS_FOR_ORDER
from rankmedian.io.columns._cells import Cells
from rankmedian.io.exports._survey import Survey
from rankmedian.io.exports._wording import without_markup
from rankmedian.io.layouts._items import find_items, item_labels, positions, unknown_item
from rankmedian.io.layouts._layout import Candidate, Kind, Layout, Rankings, signs
from rankmedian.io.layouts._sample import Sample
from rankmedian.io.layouts._tables import Mask, is_too_empty, table_of

#: The mark between items is chosen on this many different cells.
_JUDGED_CELLS = 300
#: Two pieces that are never apart in this many different lists are one name.
_LISTS_OF_ONE_NAME = 20
#: While a list is split, this stands for the mark inside a name.
_KEPT = "\ue000"
_SIGNS = str.maketrans({"≻": ">", "\uff1e": ">", "~": "=", "\u223c": "=", "\uff1d": "="})
_JSON_TEXT = r'"(?:[^"\\\x00-\x1f]|\\["\\/]|\\u[0-9a-fA-F]{4})*"'
_JSON_LIST = re.compile(rf"\[ ?{_JSON_TEXT}(?: ?, ?{_JSON_TEXT})* ?\]")


def _as_plain_list(texts: list[str]) -> list[str]:
    """Cells that are all like `["tea", "milk"]`, or all like "1: tea 2: milk", as "tea;milk;"."""
    if all(map(_JSON_LIST.fullmatch, texts)):
        lists = [[clean(n.encode(errors="replace").decode()) for n in json.loads(t)] for t in texts]
    elif all(text.startswith("1: ") for text in texts):
        lists = list(map(_numbered_entries, texts))
    else:
        return texts
    return ["".join(f"{name.replace(';', ',')};" for name in names) for names in lists]


def _numbered_entries(text: str) -> list[str]:
    entries: list[str] = []
    rest = text.removeprefix("1: ")
    while rest:
        entry, _, rest = rest.partition(f" {len(entries) + 2}: ")
        entries.append(entry)
    return entries


def _read(layout: Layout, survey: Survey, cells: Cells) -> Rankings:
    """Each distinct cell is parsed once."""
    column = survey.table.get(layout.columns[0])
    declared = layout.items or survey.table.declared_items
    orders = item_labels(column, declared, cells)
    if not orders.texts:
        raise ValueError(f"{column.place} holds no rankings.")
    text, marks = _with_marks(orders.texts, declared)
    mentions, order, rank = _mentions(text, marks)

    def refuse(faulty: Integers, problem: str) -> ValueError:
        return column.error(orders.first_row(order[faulty[0]]), problem)

    stray = [i for i, name in enumerate(mentions.texts) if "<" in name and name not in declared]
    stray = stray if marks == ">=" else []
    if len(faulty := np.flatnonzero((mentions.codes < 0) | np.isin(mentions.codes, stray))):
        raise refuse(faulty, 'is not a ranking. Write it best first, as in "tea > milk = juice".')
    if _letters_are_items(mentions, order, declared, column):
        mentions, origin = _as_letters(mentions)
        order, rank = order[origin], rank[origin]

    items = find_items(mentions, declared, column.source, len(orders.codes))
    item = positions(mentions.texts, items)[mentions.codes]
    if len(faulty := np.flatnonzero(item < 0)):
        raise refuse(faulty, unknown_item(mentions.texts[mentions.codes[faulty[0]]], items))
    if len(faulty := np.flatnonzero(pd.Index(order * len(items) + item).duplicated())):
        raise refuse(faulty, f"names {quoted(items[item[faulty[0]]])} twice. Keep one.")
    sparse = is_too_empty(
        (len(orders.codes), len(items)), int(np.bincount(order) @ orders.counts())
    )
    # The last row is that of an empty cell.
    ranks = table_of(order, item, rank, (len(orders.texts) + 1, len(items)), sparse)
    return Rankings(layout, ranks[orders.codes], items)


def _with_marks(cells: list[str], declared: Sequence[str]) -> tuple[str, str]:
    """The cells as lines, and their mark for "before", followed by that for a tie if they have one.

    Of the marks that they hold, it is the one that leaves the fewest different pieces.
    """
    cells = _as_plain_list(cells)
    if all(cell.endswith(";") for cell in cells):
        return "\n".join(cell[:-1] for cell in cells), ";"
    text = "\n".join(cells)
    signed = text.translate(_SIGNS) if not text.isascii() or "~" in text else text
    ways = [(signed, ">=")] * (">" in signed or "=" in signed)
    ways += [(f"{text}\n".replace(f"{m}\n", "\n")[:-1], m) for m in ";|," if m in text]
    if not ways and " " in text and _are_words_items(_lists(text, " "), declared):
        ways = [(text, " ")]
    ways = [(_keeping_names(*way, declared), way[1]) for way in ways]

    def variety(way: tuple[str, str]) -> float:
        pieces = [piece.strip() for pieces in _lists(*way) for piece in pieces]
        return len(set(pieces)) / len(pieces)

    return min(ways, key=variety, default=(text, ">="))


def _lists(text: str, marks: str) -> list[list[str]]:
    lines = text.split("\n", _JUDGED_CELLS)[:_JUDGED_CELLS]
    return [line.replace(marks[-1], marks[0]).split(marks[0]) for line in lines]


def _is_varied(lists: list[list[str]]) -> bool:
    """Whether two items come in both orders, as ticked options and a sentence's words do not."""
    pairs = {pair for words in lists for pair in combinations(words[:20], 2)}
    return any((b, a) in pairs for a, b in pairs if a != b)


def _are_words_items(lists: list[list[str]], declared: Sequence[str]) -> bool:
    words = [word for words in lists for word in words]
    if declared:
        return set(words) <= set(declared)
    once = all(len(set(each)) == len(each) for each in lists)
    return once and 2 * len(set(words)) <= len(words) and _is_varied(lists)


def _keeping_names(text: str, marks: str, declared: Sequence[str]) -> str:
    """The text with `_KEPT` for each mark that is part of a name, as in "Pool, heated"."""
    if len(marks) > 1:
        return text
    for name in sorted((name for name in declared if marks in name), key=len, reverse=True):
        text = text.replace(name, name.replace(marks, _KEPT))
    for _ in range(_LISTS_OF_ONE_NAME * (marks == "," and not declared)):
        if not (name := _split_name(_lists(text, marks))) or name not in text:
            break
        text = text.replace(name, name.replace(marks, _KEPT))
    return text


def _split_name(lists: list[list[str]]) -> str:
    """Two pieces that are never apart, and that look like halves or have had many chances to be."""
    uses = Counter(piece.strip() for pieces in lists for piece in pieces)
    pairs = Counter((a.strip(), b) for pieces in lists for a, b in pairwise(pieces))
    unspaced = 2 * sum(n for (_, b), n in pairs.items() if b[:1] != " ") >= pairs.total()
    for (first, second), count in pairs.items():
        if uses[first] == uses[second.strip()] == count > 1:
            like_a_half = (
                (first[:1].isupper() and second.strip()[:1].islower())
                or first.count("(") > first.count(")")
                or (unspaced and second[:1] == " ")
            )
            if like_a_half or count >= _LISTS_OF_ONE_NAME:
                return f"{first},{second}"
    return ""


def _mentions(text: str, marks: str) -> tuple[Labels, Integers, Integers]:
    """Every name in the text, with the line that it stands on and its rank there."""
    characters = np.frombuffer(("\n" + text).encode(errors="replace"), dtype=np.uint8)
    met = characters[np.isin(characters, list(f"\n{marks}".encode()))]
    starts = met == ord("\n")
    order = np.cumsum(starts) - 1
    steps = np.cumsum(met == ord(marks[0]))
    words = text.replace(marks[0], "\n").replace(marks[-1], "\n").split("\n")
    codes, distinct = pd.factorize(np.array(words, dtype=object))
    names = Labels(codes, []).renamed(
        [word.replace(_KEPT, marks[0]).strip() or None for word in distinct]
    )
    return names, order, steps - steps[starts][order] + 1


def _as_letters(mentions: Labels) -> tuple[Labels, Integers]:
    """Each letter as a mention, with the index of the mention that it comes from."""
    lengths = np.array([len(name) for name in mentions.texts])
    codes, letters = pd.factorize(np.array(list("".join(mentions.texts)), dtype=object))
    counts = lengths[mentions.codes]
    origin = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(origin)) - (np.cumsum(counts) - counts)[origin]
    starts = (np.cumsum(lengths) - lengths)[mentions.codes]
    return Labels(codes[starts[origin] + within], list(letters)), origin


def _letters_are_items(
    mentions: Labels, order: Integers, declared: Sequence[str], column: FileColumn
) -> bool:
    """Whether "cd" is a tie of c and d rather than a name."""
    words = [name for name in mentions.texts if len(name) > 1]
    if not words or not all(name.isascii() and name.isalpha() for name in mentions.texts):
        return False
    if declared:
        return all(len(name) == 1 for name in declared)
    letters = set("".join(mentions.texts).lower())
    all_stand_alone = letters <= {name.lower() for name in mentions.texts}
    start_of_alphabet = max(letters) == chr(ord("a") + len(letters) - 1)
    if not (all_stand_alone or start_of_alphabet):
        return False
    # Names such as A, B and AB use a letter twice in most rankings.
    split, origin = _as_letters(mentions)
    repeats = pd.Index(order[origin] * len(split.texts) + split.codes).duplicated()
    if 2 * len(np.unique(order[origin][repeats])) > order[-1] + 1:
        return False
    if not all_stand_alone:
        note(
            f"{column.place}: adjacent letters such as {quoted(words[0])} were read as tied items. "
            f"If they are names, list them in {option('items')}."
        )
    return True


def _find(sample: Sample) -> Iterator[Candidate]:
    survey, declared = sample.survey, sample.table.declared_ranking
    usual = sample.table.find(declared or "ranking")
    for block in survey.blocks:
        for name in block.columns:
            alone = len(block.columns) == 1
            code, text = (block.code, block.text) if alone else (name, survey.texts[name])
            found = Candidate(Layout(ORDERS, (name,)), (), code, text)
            if usual is sample.column(name) and (declared or sample.is_worded(name)):
                evidence = signs((True, 6, "the file calls the column a ranking"))
                yield replace(found, evidence=evidence, declared=True)
            elif sample.is_worded(name):
                yield from _as_lists(found, sample)


def _as_lists(found: Candidate, sample: Sample) -> Iterator[Candidate]:
    """A list of ticked options looks like an order, but leaves some out and keeps one sequence."""
    name, question = found.columns[0], found.text or found.columns[0]
    labels = sample.cells.labels(sample.column(name), MISSING_TEXT)
    common = np.argsort(-labels.counts(), kind="stable")[:_JUDGED_CELLS]
    cells, counts = [without_markup(labels.texts[at]) for at in common], labels.counts()[common]
    text, marks = _with_marks(cells, ())
    lists = [[label_key(word.strip()) for word in words] for words in _lists(text, marks)]
    items, lengths = set().union(*lists), np.array(list(map(len, lists)))

    def share(holds: Sequence[bool] | Mask) -> float:
        return float(counts[np.array(holds)].sum() / counts.sum())

    once = share([len(set(words)) == len(words) and all(words) for words in lists])
    decimals = lengths.max() == 2 and are_numbers(items).all()
    if share(lengths > 1) <= 0.5 or once < 0.9 or 2 * len(items) > counts @ lengths or decimals:
        return
    varied, complete = _is_varied(lists), share(lengths == len(items)) >= 0.9
    asks, closed = bool(ASKS_FOR_ORDER.search(question)), _as_plain_list(cells)[0].endswith(";")
    if not (asks or complete or marks == ">=") or cells[0] in question:  # Or it ticks its heading.
        return
    # Microsoft Forms lists ticks in the order of the clicks, and has every item ranked, but for
    # one that was added late.
    short = closed and counts @ lengths < 0.75 * len(items) * counts.sum()
    evidence = signs(
        (varied and complete, 3, "its lists have every item, in differing orders"),
        (varied and marks == ">=", 3, "its lists have the sign >"),
        (varied and (closed or not complete), 1, "its cells are lists"),
        (asks and (varied or complete), 2 + (not varied), "the question asks for an order"),
        (short, -1, "most lists are short, like those of ticked options"),
    )
    # A list of every item may be the order in which they were shown.
    yield replace(found, evidence=evidence, slight=not (asks or closed or marks == ">="))


ORDERS = Kind(
    "orders", "one column of orders", _find, _read, lambda layout: {"ranking": layout.columns[0]}
)
