"""Marks must land where the axes say that they are."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from hakejax.reports.canvas import Panels, band, colour, level
from hakejax.reports.parts import Key
from hakejax.reports.scale import Scale


def read_back(image, shade):
    """The pieces of a mark in the data's units, measured as a reader would: against the grid and its labels."""
    root = ElementTree.fromstring(image)
    grid = root.find("{*}path").get("d")
    places = re.findall(r"M([\d.]+),[\d.]+V", grid), re.findall(r"M[\d.]+,([\d.]+)H", grid)
    labels = [[text.text.replace("\N{MINUS SIGN}", "-") for text in group] for group in root.findall("{*}g")[:2]]
    x, y = (np.polyfit(np.array(at, float), np.array(tick, float), 1) for at, tick in zip(places, labels, strict=True))
    [path] = [path for path in root.findall("{*}path") if shade in (path.get("stroke"), path.get("fill"))]
    pieces = [np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", piece), float) for piece in path.get("d").split("M")[1:]]
    return [np.column_stack([np.polyval(x, piece[:, 0]), np.polyval(y, piece[:, 1])]) for piece in pieces]


@pytest.fixture
def plot():
    panels = Panels(["$x^$"], "Year", "Mass")
    panels[0].plot([2000, 2001, 2002, 2003, 2004], [-3, 5, np.nan, 2, 4], color="red")
    panels[0].scatter([2001, 2003], [7, np.nan], c=["blue", "pink"])
    panels[0].bar([2002], [6], 0.5, color="green")
    band(panels[0], [2000, 2001], [1, 2], [3, 4], "grey")
    level(panels[0], 8, "black")
    return panels.plot("Title", "", [Key("A line", "red")])


def test_each_mark_lies_at_its_values_and_breaks_where_they_are_missing(plot):
    expected = {
        "red": [[(2000, -3), (2001, 5)], [(2003, 2), (2004, 4)]],
        "blue": [[(2001, 7)]],
        "green": [[(2001.75, 0), (2001.75, 6), (2002.25, 6), (2002.25, 0)]],
        "grey": [[(2000, 1), (2001, 2), (2001, 4), (2000, 3)]],
    }
    for shade, pieces in expected.items():
        np.testing.assert_allclose(read_back(plot.images[0], shade), pieces, rtol=0, atol=0.01)
    [[(left, height), (right, _)]] = read_back(plot.images[0], "black")
    assert left < 2000 and right > 2004 and height == pytest.approx(8, abs=0.01)
    assert b"pink" not in plot.images[0] and b"nan" not in plot.images[0]


def test_a_plot_becomes_a_matplotlib_figure(plot):
    figure = plot.figure()
    [axes] = figure.axes
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), [-3, 5, np.nan, 2, 4])
    assert (axes.get_ylabel(), figure.legends[0].get_texts()[0].get_text()) == ("Mass", "A line")
    figure.savefig(io.BytesIO(), format="svg")  # the title is no formula


@pytest.mark.parametrize(
    ("limits", "whole", "labels"),
    [
        ((0, 0.7), False, ["0", "0.2", "0.4", "0.6"]),
        ((2000.5, 2002.2), True, ["2001", "2002"]),
        ((-1e6, 3e6), False, ["\N{MINUS SIGN}1M", "0", "1M", "2M", "3M"]),
        ((999.9996, 1000.0004), False, ["999.9996", "999.9998", "1000", "1000.0002", "1000.0004"]),
    ],
)
def test_ticks_are_round_and_can_be_told_apart(limits, whole, labels):
    assert [label for _, label in Scale(whole=whole, fixed=limits).ticks(5)] == labels


def test_no_colour_is_used_twice():
    assert len({colour(number) for number in range(60)}) == 60
