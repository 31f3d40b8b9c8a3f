"""Saved results of every kind, and ways to read a report."""

import base64
import functools
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import hakejax
from hakejax.reports.page import render

KINDS = ("fit", "bootstrap", "sample", "diagnose", "mse", "advise", "tune", "compare")
FORMATS = Path(__file__).parents[1] / "formats"
# Names in the saved results, which are of a synthetic stock.
TITLE, SERIES, PROCEDURE = (
    "</title><script>alert(1)</script> & synthetic",
    "=<script>alert(1)</script>$x^$",
    r"-<i>$\bad$",
)


@functools.cache
def saved(kind):
    return hakejax.load(FORMATS / f"{kind}.nc")


@functools.cache
def drawn(kind):
    return render(saved(kind))


class Page(HTMLParser):
    """A report as a browser would parse it: its tags, its text, and the text inside its plots."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.plots, self.labels = set(), "", [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "figure":
            self._is_first_panel = True
        if tag == "img":
            plot = ElementTree.fromstring(base64.b64decode(dict(attributes)["src"].partition("base64,")[2]))
            self.plots += [dict(attributes)["alt"]] * self._is_first_panel
            self._is_first_panel = False
            self.labels += [text.text for text in plot.findall(".//{*}text")]
            self.tags |= {"script"} if plot.findall(".//{*}script") else set()

    def handle_data(self, data):
        self.text += data
