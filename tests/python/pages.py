"""Reads a report's HTML, and keeps track of which of its numbers a test has looked at."""

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

_NUMBER = re.compile(r"[-+<>]?\d[\d,]*(?:\.(\d+))?")
_VOID = {"meta", "link", "input"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.builder = TreeBuilder()
        self.feed(html)
        self.body = self.builder.close().find("body")

    def handle_starttag(self, tag, attrs):
        if tag not in _VOID:
            self.builder.start(tag, dict(attrs))
            self.builder.data(" " * (tag == "small"))

    def handle_endtag(self, tag):
        self.builder.end(tag)

    def handle_data(self, data):
        self.builder.data(data)

    def part(self, name):
        return self.body.find(f".//*[@id='{name}']")

    def numbers_left(self, wording):
        """The texts with a number that nobody has taken, less those of the fixed `wording`."""
        texts = (re.sub(wording, "", " ".join(text.split())) for text in self.body.itertext())
        return [text for text in texts if re.search(r"\d", text)]


def take(element):
    """Its text, which is then gone from the page."""
    text, tail = " ".join("".join(element.itertext()).split()), element.tail
    element.clear()
    element.tail = tail
    return text


def take_rows(table):
    """The headings, and then each row's cells."""
    return [[take(cell) for cell in row] for row in table.iter("tr")]


def assert_shows(text, values, slack=0.0):
    """The text has just these numbers, each rounded."""
    found = list(_NUMBER.finditer(text))
    values = [value for value in values if not np.isnan(value)]
    assert len(found) == len(values), (text, values)
    for number, value in zip(found, values, strict=True):
        shown = float(number[0].replace(",", "").replace("<1", "0").replace(">99", "100"))
        assert abs(shown - value) <= 0.501 * 10.0 ** -len(number[1] or "") + slack, (text, values)
