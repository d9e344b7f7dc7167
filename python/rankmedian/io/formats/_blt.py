"""BLT ballots: the numbers of candidates and seats, a line for each ballot, and then the names."""

import re
from collections.abc import Iterator

import numpy as np

from rankmedian import _core
from rankmedian.io._limits import check_rankings_fit
from rankmedian.io._messages import listing, note, quoted
from rankmedian.io._table import Floats, clean
from rankmedian.io.formats._preflib import item_names

#: Comments, and the options of a counting program, such as "[tie 2 1 3]".
_ASIDE = r"#[^\n]*+|/\*(?:[^*]|\*(?!/))*+(?:\*/|\Z)|\[[^\]\[]*+\]"
_BALLOT_ID = r"\([^()\n]*+\)"
_HEAD = re.compile(
    rf"(?:\s|```\w*+|{_ASIDE})*+([1-9][0-9]{{0,8}})[ \t,;]++[0-9]{{1,9}}+(?![^\s,;#])"
)
_BODY = re.compile(rf"(?:[\s,;]++|[-=.0-9]++(?![^\s,;#/])|{_BALLOT_ID}|{_ASIDE})*+")
_TOKEN = re.compile(rf"{_BALLOT_ID}|[^\s,;]+")
_COUNT = re.compile(r"[0-9]{1,15}(\.0*)?")
_NUMBERED = re.compile(r'"?Candidate [0-9]+"?([,;\t])')
_NAME = re.compile(r'"+(.*?)"+(?=\s*(?:[,;"#]|$))|([^"]*)')

#: Below this many characters of ballots, the names may be out of sight.
_LONG = 1 << 20

#: A line's number, and its tokens.
Line = tuple[int, list[str]]


def is_blt(text: str) -> bool:
    """Two numbers, then ballots. Unlike a table, they end in 0 or have names below them."""
    if not (head := _HEAD.match(text)):
        return False
    body, rest = _split(text, head.end())
    lines = [tokens for _, tokens in _lines(body[:_LONG], 0)]
    if text[head.end() :].partition("\n")[0].partition("#")[0].strip(" \t,;"):
        return rest.startswith('"') and _TOKEN.findall(body[-40:])[-2:] == ["0", "0"]
    ragged = any(len(tokens) != 2 for tokens in lines)
    closed = len(lines) > 2 and all(tokens[-1] == "0" for tokens in lines[1:-1])
    return ragged and (closed or bool(rest) or len(body) > _LONG)


def read_blt(text: str, source: str) -> tuple[Floats, Floats, list[str]]:
    """Ranks, voter counts and candidates; one row for each ballot of the file."""
    if not (head := _HEAD.match(text)):
        raise ValueError(f"{source} does not start with the numbers of candidates and of seats.")
    size = int(head[1])
    body, rest = _split(text, head.end())
    lines = list(_lines(body, 1 + head[0].count("\n")))
    withdrawn = " ".join(re.findall(r"\[withdrawn([^\]\[]*+)\]", body)).split()
    while lines and re.fullmatch("-[0-9]+", lines[0][1][0]):
        withdrawn.append(lines[0][1].pop(0)[1:])
        lines = lines if lines[0][1] else lines[1:]
    ballots = _ballots(lines)
    if not ballots:
        raise ValueError(f"{source} has no ballots.")
    check_rankings_fit(source, len(ballots), size)
    below = 1 + text.count("\n", 0, len(text) - len(rest))
    names = _names(rest, size, f"{source}, line {below}")
    names = item_names(dict(enumerate(names, 1)), range(1, size + 1), source)
    running = {str(at): name for at, name in enumerate(names, 1) if str(at) not in withdrawn}
    if gone := [name for name in names if name not in running.values()]:
        note(f"{source}: {listing(gone)} withdrew and were left out. Later choices move up.")

    columns = {str(at): -1 for at in range(1, size + 1)} | {n: at for at, n in enumerate(running)}
    ranks, voters = np.full((len(ballots), len(running)), np.nan), np.empty(len(ballots))
    repeats = []
    for row, (number, (count, *marks)) in enumerate(ballots):
        if not _COUNT.fullmatch(count):
            raise ValueError(f"{source}, line {number}: {quoted(count)} is no count of voters.")
        voters[row] = float(count)
        if _mark(ranks[row], marks, columns, f"{source}, line {number}"):
            repeats.append(number)
    if repeats:
        note(
            f"{source}: {len(repeats):,} line(s) name a candidate twice, the first at line "
            f"{repeats[0]}. The first mention counts."
        )
    return ranks, voters, list(running.values())


def _split(text: str, start: int) -> tuple[str, str]:
    """The ballots, and the names below them."""
    stop = found.end() if (found := _BODY.match(text, start)) else start
    return text[start:stop], text[stop:]


def _lines(body: str, first: int) -> Iterator[Line]:
    bare = re.sub(_ASIDE, lambda aside: " " + "\n" * aside[0].count("\n"), body)
    numbered = enumerate(map(_TOKEN.findall, bare.split("\n")), first)
    return ((number, tokens) for number, tokens in numbered if tokens)


def _ballots(lines: list[Line]) -> list[Line]:
    """Each ballot's count and marks. A 0 ends a ballot; in a file without them, a line does."""
    by_line = not any("0" in tokens[1:] for _, tokens in lines)
    ballots: list[Line] = []
    is_open = False
    for number, tokens in lines:
        for token in tokens:
            if token != "0" and is_open:
                ballots[-1][1].append(token)
            elif token != "0":
                ballots.append((number, [token]))
            is_open = token != "0"
        is_open &= not by_line
    # After a ballot's identifier, some programs write its count of 1 and others nothing.
    known = [tokens for _, tokens in ballots if tokens[0].startswith("(")]
    counted = all(tokens[1:2] == ["1"] for tokens in known)
    for tokens in known:
        tokens[: 1 + counted] = ["1"]
    return ballots


def _mark(ranks: Floats, marks: list[str], columns: dict[str, int], place: str) -> bool:
    """Fills in one row of ranks, and says whether a candidate is named twice."""
    given: dict[int, int] = {}
    rank, repeated = 1, False
    for mark in marks:
        before = len(given)
        for candidate in mark.split("=") if mark != "-" else ():
            if (column := columns.get(candidate.lstrip("0"))) is None:
                raise ValueError(
                    f"{place}: {quoted(candidate)} is none of the {len(columns)} candidates."
                )
            repeated |= column in given
            if column >= 0:
                given.setdefault(column, rank)
        rank += len(given) > before
    ranks[list(given)] = list(given.values())
    return repeated


def _names(text: str, size: int, place: str) -> list[str]:
    """A name starts its line, and a party may follow it. Quoted names may share a line."""
    lines = [line.strip(" \t,;") for line in text.split("\n")]
    lines = [line for line in lines if line and not line.startswith(("#", "```"))]
    if len(lines) < size:
        lines = re.findall(r'"[^"\n]*"|[^\s"]+', "\n".join(lines)) if len(lines) == 1 else lines
    if len(lines) < size or any(re.match(r"[0-9]+[ ,].*\b0$", line) for line in lines[:size]):
        found = f"{quoted(lines[0])} is neither a ballot nor" if lines else "the file ends without"
        raise ValueError(f"{place}: {found} the start of the names of its {size:,} candidates.")
    return [_name(line[:1000]) for line in lines[:size]]


def _name(line: str) -> str:
    if numbered := _NUMBERED.match(line):
        return clean(_core.split_record(line, numbered[1])[:2][-1])
    name = _NAME.match(line)
    return clean(name[1] or name[2] or "") if name else ""
