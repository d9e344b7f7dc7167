"""Takes the wording of headings apart: markup, the question and its part, and places."""

import html
import re
from collections.abc import Sequence

from rankmedian._support.text import shared_start
from rankmedian.io._table import clean
from rankmedian.io._words import (
    ORDINAL_ENDING,
    ORDINAL_STEMS,
    ORDINALS,
    PLACE_SIGN,
    PLACE_WORD,
    SUPERLATIVE,
)

_TAG = re.compile(
    r"</?(?:[biu]|em|strong|span|font|sup|sub|small|a)(?:\s[^<>]*)?>|"
    r"(</?(?:br|p|div|img|li|ul|h[1-6])(?:\s[^<>]*|/)?>)",
    re.IGNORECASE,
)
_ENTITY = re.compile(r"&(?:[A-Za-z]{2,8}|#\d{1,6}|#x[\dA-Fa-f]{1,5});")

_FOREIGN_PLACE = re.compile(
    rf"\b(?:{'|'.join(f'({stem})' for stem in ORDINAL_STEMS)})(?:[aoe]|e[rs])? ?{PLACE_WORD}\b|"
    rf"第? ?([0-9\uff10-\uff19]{{1,3}}) ?{PLACE_SIGN}",
    re.IGNORECASE,
)
#: In what all headings start with, the last dash ends the question, or else the last other mark.
_DASH = re.compile(r" [-\u2013\u2014] ")
_BEFORE_PART = re.compile(r"[-_/]|[:?] |\.(?![\w ]*\s)")
_EDGE = r"(?<![^\W_])", r"(?![^\W_])"
_SURE_PLACE = re.compile(
    rf"{_EDGE[0]}(?:(\d{{1,3}}){ORDINAL_ENDING}|({'|'.join(ORDINALS)}))(?:[ _]?{PLACE_WORD})?"
    rf"{_EDGE[1]}|{_EDGE[0]}(\d{{1,3}})\. ?{PLACE_WORD}{_EDGE[1]}|"
    rf"{_EDGE[0]}choice (\d{{1,3}}) of \d{{1,3}}{_EDGE[1]}",
    re.IGNORECASE,
)
_NUMBERED_PLACE = re.compile(rf"{_EDGE[0]}{PLACE_WORD}[ _.]?#?(\d{{1,3}}){_EDGE[1]}", re.IGNORECASE)
#: "1 = least wanted", or "5 being the most wanted".
_END_OF_SCALE = re.compile(
    r"(?<![\w.-])(\d{1,2})['\")]? ?"
    r"(?:[=(:-]|(?:is|being|as|for|means|matters|indicates|represents)\b) ?(?:the |your )?"
    r"(?:(least|worst|lowest)|most|best|highest)\b",
    re.IGNORECASE,
)


def without_markup(text: str) -> str:
    """The text as a browser would show it."""
    if "<" not in text and "&" not in text:
        return text
    bare = _TAG.sub(lambda tag: " " if tag[1] else "", text)
    return clean(_ENTITY.sub(lambda entity: html.unescape(entity[0]), bare)) or text


def with_english_places(text: str) -> str:
    """A place in another language, such as "Zweitwunsch", becomes "2. choice"."""

    def english(found: re.Match[str]) -> str:
        return f" {int(found[len(ORDINAL_STEMS) + 1] or found.lastindex or 0)}. choice "

    return text if (worded := _FOREIGN_PLACE.sub(english, text)) == text else clean(worded)


def direction_in(text: str) -> tuple[str, bool]:
    """The words of a question that explain its numbers, and whether they put the best at 1."""
    found = _END_OF_SCALE.search(text)
    return (found[0], (found[1] == "1") != bool(found[2])) if found else ("", True)


def place_in(text: str) -> tuple[int, str] | None:
    """The place that a heading such as "Mayor 2nd Choice (571)" names, and the rest of it."""
    text = with_english_places(text)
    found = [*_SURE_PLACE.finditer(text)] or [*_NUMBERED_PLACE.finditer(text)]
    if not found:
        return None
    word = next(filter(None, found[-1].groups())).lower()
    after = re.sub(r" ?\(\d+\)$", "", text[found[-1].end() :])
    rest = clean(f"{text[: found[-1].start()]} {after}").strip(" _.:?-")
    return ORDINALS.index(word) + 1 if word in ORDINALS else int(word), rest


def place_of_part(part: str) -> int:
    """The place that a part such as "2nd" or "Mayor choice 2" is, unlike "2nd Avenue"; or 0."""
    found = place_in(part := with_english_places(part))
    ranked = found and (
        not found[1] or re.search(PLACE_WORD, part, re.I) or SUPERLATIVE.search(part)
    )
    return found[0] if found and ranked else 0


def is_surely_a_place(part: str) -> bool:
    """Whether a place is such as "2nd choice" or "Rank 2". "rank_2" may be the rank of item 2."""
    part = with_english_places(part)
    return bool(_SURE_PLACE.search(part) or (" " in part and _NUMBERED_PLACE.fullmatch(part)))


def question_of(text: str) -> str | None:
    """What the text has in common with the other parts of its question, if it looks like a part."""
    if text.endswith("]") and "[" in text:
        return text[: _opening(text, len(text) - 1)] + "["
    if text.startswith("[") and "] " in text:
        return text[text.index("] ") :]
    return text[: dash.start()] + " - " if (dash := _DASH.search(text)) else None


def _opening(text: str, stop: int) -> int:
    """The place of the last bracket that is still open at `stop`, or else -1."""
    opened = []
    for at, letter in enumerate(text[:stop]):
        if letter == "[":
            opened.append(at)
        elif letter == "]" and opened:
            opened.pop()
    return opened[-1] if opened else -1


def split_parts(texts: Sequence[str]) -> tuple[str, list[str]]:
    """The question that the texts share, and each one's own part."""
    start = shared_start(texts)
    end = shared_start([text[::-1] for text in texts])[::-1]
    if (bracket := _opening(start, len(start))) >= 0 and "]" in end:
        cut, tail = bracket + 1, len(end) - end.index("]")
        if all(text[cut:-tail].count("[") > text[cut:-tail].count("]") for text in texts):
            tail = len(end) - end.rindex("]")
    else:
        ends = ([found.end() for found in each.finditer(start)] for each in (_DASH, _BEFORE_PART))
        cut = next(filter(None, ends), [0])[-1]
        marks = (mark for mark in (" - ", ": ", "_") if mark in end)
        tail = next((len(end) - end.index(mark) for mark in marks), 0)
        tail = len(end) if end.startswith(":") else tail
    parts = [text[cut : len(text) - tail].strip() for text in texts]
    if not all(parts):
        return "", list(texts)
    shared = start[:cut].rstrip(" [-\u2013\u2014_./"), end[len(end) - tail :].lstrip(" ]-_:")
    return max(shared, key=len).rstrip(":"), parts
