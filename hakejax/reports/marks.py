"""What a panel is drawn with. In coordinates, NaN breaks a mark into pieces and infinity is the panel's edge."""

from typing import NamedTuple

import numpy as np


class Line(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    colour: str
    width: float  # in points
    dashed: bool
    alpha: float


class Area(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    colour: str
    alpha: float


class Dots(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    colour: str
    diameters: np.ndarray  # in points
    hollow: bool
    alpha: float


class Label(NamedTuple):
    x: np.ndarray  # of one element
    y: np.ndarray
    colour: str
    text: str
    across: str  # left, center or right
    upright: str  # top, center or bottom


Mark = Line | Area | Dots | Label
