"""Tells identifiers and free text from features, so that no model comes to hold them."""

import re
from collections import Counter
from itertools import compress

import numpy as np

from rankmedian._data.shapes import MISSING_TEXT, are_filled
from rankmedian.io._table import FileColumn, Integers, Labels, label_key
from rankmedian.io.columns._cells import Cells

IDENTIFIER, CONTACT, FREE_TEXT = "an identifier", "a name or an address", "free text"

_BYTE = r"(25[0-5]|2[0-4]\d|1?\d?\d)"
_CONTACT_CELL = re.compile(
    rf"[^@\s]@[\w-]+\.\w|^({_BYTE}\.){{3}}{_BYTE}$|^[\da-f]{{1,4}}:([\da-f]{{0,4}}:){{2,6}}[\da-f]{{1,4}}$|"
    r"^(\+|\(?0)(\d[ ()-]{0,2}){9,15}$|^\(?\d{3}\)?[ -]\d{3}-\d{4}$|"
    r"^\d+[a-z]?,? (\w+ ){1,3}(street|st|road|rd|avenue|ave|lane|drive|boulevard|blvd)\b",
    re.IGNORECASE,
)
_CONTACT_NAME = re.compile(
    r"(your )?(e-?mail( ?address)?|(tele|cell |mobile )?phone( ?(number|no))?|"
    r"((ip|street|home|postal|mailing) ?)?address|name ?\d?|nom|nombre|nome|naam)",
    re.IGNORECASE,
)
_OWN_NAME = re.compile(
    r"\b(first|last|full|sur|user|family|given|nick|your|farmer|participant|respondent|voter|"
    r"student|contact)(.s)? ?name\b|\b(vorname|nachname|(ihr|dein) name|prénom|votre nom|"
    r"apellidos?|(su|tu) nombre|cognome|sobrenome|nome completo|voornaam|achternaam|фио)\b|"
    r"氏名|名前|姓名",
    re.IGNORECASE,
)
_PHONE = re.compile(r"phone|tel[eé]f|mobile|handy|celular|電話|电话", re.IGNORECASE)
_FREE_NAME = re.compile(
    r"\b(comments?|remarks?|notes?|feedback|suggestions?|specify|explain|describe|anything else|"
    r"thoughts|kommentare?|anmerkungen|commentaires?|remarques?|comentarios?|commenti|"
    r"opmerkingen)\b",
    re.IGNORECASE,
)
_ROW_ID = re.compile(
    r"(?i:(.*[ _.-])?(p|g?u|uu)?id|index|unnamed: 0|column 1|(mturk|completion)[ _.]?code|"
    r"(serial|ticket|record|row|ballot|case)[ _.]?(number|no|nr|num))|.*[a-z](Id|ID)"
)
#: A number that is one person's own, however often it comes.
_OWN_NUMBER = re.compile(
    r"\b(student|employee|staff|account|member(ship)?|passport|matric\w*)[ .]?(number|no|nr|num)\b",
    re.IGNORECASE,
)
_PERSON_ID = re.compile(
    r"(person|respondent|participant|panell?ist)([ _.]?(id|no|nr|num|number))?|"
    r"(user|customer|subject|voter|worker|p|u)?[ _.]?id|sys_respnum",
    re.IGNORECASE,
)
_UNSPACED = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]")
_FIRST_ROWS = 2000
#: With fewer values than this, that they all differ says nothing.
_FEWEST = 10


def is_named_as_identifier(name: str) -> bool:
    return bool(_ROW_ID.fullmatch(name) or _PERSON_ID.fullmatch(name))


def why_private(column: FileColumn, text: str, cells: Cells) -> str:
    """Which of the kinds above the column is, or nothing. `text` is its question."""
    text = text.replace("_", " ")
    numbering = is_named_as_identifier(column.name) or is_named_as_identifier(text.rstrip("?:]"))
    if _OWN_NUMBER.search(text) and len(column.take(slice(_FIRST_ROWS)).labels.texts) > 2:
        return IDENTIFIER
    if column.is_numeric and not (numbering or _PHONE.search(text)):
        return ""
    head = column.take(slice(_FIRST_ROWS))
    labels = cells.labels(head, MISSING_TEXT)
    if not labels.texts and not column.is_numeric:
        labels = cells.labels(head := column, MISSING_TEXT)
    distinct, filled = len(labels.texts), int(labels.counts().sum())
    varied = distinct > 0.7 * filled
    if not filled:
        return ""
    people = _PERSON_ID.fullmatch(column.name) and distinct >= _FEWEST
    if people or (numbering and distinct > max(0.9 * filled, 1)):
        return IDENTIFIER
    if column.is_numeric:
        long = all(re.fullmatch(r"\d{7,}", number) for number in labels.texts)
        return CONTACT if long and varied and _PHONE.search(text) else ""
    if 3 * sum(map(is_contact, labels.texts)) >= distinct:
        return CONTACT
    if cells.kind(head) != "category":
        return ""
    if _OWN_NAME.search(text) and (varied or 2 * distinct > _FEWEST):
        return CONTACT
    if _CONTACT_NAME.fullmatch(text.rstrip("?:")) and (varied or distinct >= _FEWEST):
        return CONTACT
    if varied and _CONTACT_NAME.search(text) and re.search(r"\b(name|address)\b", text.lower()):
        return CONTACT
    if varied and _FREE_NAME.search(text):
        return FREE_TEXT
    # Many categories seem all different in a few rows, so the whole column has to agree.
    return _by_rarity(labels, len(head.rows)) and _by_rarity(
        cells.labels(column, MISSING_TEXT), len(column.rows)
    )


def _by_rarity(labels: Labels, rows: int) -> str:
    counts = labels.counts()
    once, filled = np.flatnonzero(counts == 1), counts.sum()
    if not len(once):
        return ""
    wordy = np.mean([_words(labels.texts[at]) for at in once[:200]]) >= 4
    if len(once) == filled and rows >= _FEWEST and 1 < filled <= rows / 4:
        return FREE_TEXT
    if wordy and len(once) >= max(0.7 * len(counts), 0.25 * filled, _FEWEST / 2):
        return FREE_TEXT
    return IDENTIFIER if filled >= _FEWEST and len(counts) > 0.8 * filled else ""


def _words(text: str) -> int:
    """Chinese and Japanese have no spaces, and about two signs to a word."""
    return text.count(" ") + 1 + len(_UNSPACED.findall(text[:200])) // 2


def is_contact(text: str) -> bool:
    return bool(_CONTACT_CELL.search(text[:200]))


def write_ins(texts: list[str], counts: Integers, from_form: bool) -> list[str]:
    """The texts that someone typed among set answers: addresses, and sentences that come once.

    In a form, so are short answers that come once, where there are too many for rare set answers.
    """
    filled = are_filled(texts, MISSING_TEXT)
    texts, counts = list(compress(texts, filled)), counts[filled]
    once = (counts == 1) & (counts.sum() >= 3 * _FEWEST)
    usual = max((t.count(" ") for t, one in zip(texts, once, strict=True) if not one), default=0)
    scattered = from_form and once.sum() >= max(len(counts) / 3, 2)
    spellings = Counter(map(label_key, texts)) if scattered else Counter()
    return [
        text
        for text, one in zip(texts, once, strict=True)
        if is_contact(text)
        or (one and (spellings[label_key(text)] == 1 or text.count(" ") > max(usual + 1, 4)))
    ]


def is_time_of_answer(column: FileColumn, cells: Cells) -> bool:
    """Whether the column holds dates with times of day, as a form records in any language."""
    if column.is_numeric:
        return False
    head = column.take(slice(_FIRST_ROWS // 10))
    return cells.kind(head) == "date" and all(":" in text for text in head.labels.texts)
