"""Columns that say one thing of each alternative, as "price_bus" and "price_car" do."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from rankmedian.io._table import fold
from rankmedian.io._words import words_of


class Family(NamedTuple):
    """A column for each alternative, or "" where it has none, and the text around their tags."""

    before: str
    after: str
    columns: list[str]

    @classmethod
    def of(cls, entry: Sequence[Any]) -> "Family":
        """The family that a model's metadata lists."""
        before, after, columns = entry
        return cls(str(before), str(after), list(map(str, columns)))

    @property
    def members(self) -> list[str]:
        return list(filter(None, self.columns))

    @property
    def form(self) -> tuple[bool, ...]:
        """A file writes all its families in one way."""
        return not self.after, not self.before, self.before[-1:].isalnum()

    def tags_in(self, names: Iterable[str]) -> dict[str, str]:
        """What stands in the place of a tag, in those names that look like its own."""
        pattern = re.compile(f"{re.escape(fold(self.before))}(.+){re.escape(fold(self.after))}")
        return {
            found[1].strip(): name for name in names if (found := pattern.fullmatch(fold(name)))
        }


def tags_of(names: Sequence[str]) -> list[str]:
    """The one word that sets each name apart, as in "choice2" or "CAR_AV"; or else the name."""
    uses = Counter(word for name in names for word in words_of(name))
    own = [[word for word in words_of(name) if uses[word] == 1] for name in names]
    return [words[0] if len(words) == 1 else name for name, words in zip(names, own, strict=True)]


def find_families(names: Sequence[str], taggings: Iterable[Sequence[str]]) -> dict[str, Family]:
    """The families by their names, under the list of tags that takes in the most columns."""
    found = max(
        (_families(names, tags) for tags in taggings),
        key=lambda families: sum(len(each.members) for each in families),
    )
    named: dict[str, Family] = {}
    for family in sorted(found, key=lambda each: names.index(each.members[0])):
        stem = "_".join(filter(None, (text.strip(" _.-:[]()") for text in family[:2])))
        named[f"{family.before}*{family.after}" if stem in [*names, *named] else stem] = family
    return named


def other_tags(families: Collection[Family], names: Collection[str]) -> dict[str, str]:
    """The columns that would add an alternative to one of the families, by their tags."""
    taken = {fold(name) for family in families for name in family.columns}
    free = [name for name in names if fold(name) not in taken]
    return {tag: name for family in families for tag, name in family.tags_in(free).items()}


def _pattern(tag: str) -> str:
    words = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", tag) or [tag]))
    if tag.isdecimal():
        return rf"(?<!\d)0*{words}(?!\d)"
    # A short word is part of many others.
    apart = rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{words})(?![a-z])"
    return (apart if len(tag) < 3 else f"(?i:{words})") + r"(?!\d)" * tag[-1:].isdecimal()


def _families(names: Sequence[str], tags: Sequence[str]) -> list[Family]:
    slots = sorted(range(len(tags)), key=lambda slot: -len(tags[slot]))  # "carpool" before "car".
    pattern = re.compile("|".join(f"({_pattern(tags[slot])})" for slot in slots))
    alike: dict[tuple[str, str], Family] = {}
    for name in names:
        for tag in pattern.finditer(name):
            before, after = name[: tag.start()], name[tag.end() :]
            new = Family(before, after, [""] * len(tags))
            family = alike.setdefault((fold(before), fold(after)), new)
            family.columns[slots[(tag.lastindex or 1) - 1]] = name
    found = [f for f in alike.values() if len(f.members) > 1 and words_of(f.before + f.after)]
    if all(map(str.isdecimal, tags)):  # Questions and waves are numbered too.
        found = [f for f in found if not any(map(str.isdecimal, other_tags([f], names)))]
        found = [f for f in found if all(f.columns) or sum(_covers(o, f) for o in found) > 1]
    # In "x1_2" either number may be the tag.
    forms = Counter(family.form for family in found for _ in family.members)
    taken, kept = set[str](), []
    for family in sorted(found, key=lambda f: (forms[f.form], f.form), reverse=True):
        if taken.isdisjoint(family.members):
            taken.update(family.members)
            kept.append(family)
    return kept


def _covers(first: Family, second: Family) -> bool:
    pairs = zip(first.columns, second.columns, strict=True)
    return first.form == second.form and all(one or not other for one, other in pairs)
