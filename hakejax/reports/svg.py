"""A panel as an SVG image. Text stays text, which the browser sets, so its width is only estimated here."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from hakejax.reports.axes import INK, Axes
from hakejax.reports.marks import Area, Dots, Label, Line, Mark

_FONT, _LETTER, _LINE, _POINT = 11.5, 6.5, 14, 1.25  # sizes, in the image's units
_MUTED, _GRID, _SPINE = "#52606d", "#e9ecef", "#7b8794"
_FAR = 1e4  # beyond the image, but near enough for any browser's arithmetic
_HALO = 'stroke="white" stroke-width="3" paint-order="stroke"'
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
_DROPS = {"top": 0.9 * _FONT, "center": 0.35 * _FONT, "bottom": -0.25 * _FONT}
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_BROKEN_POINTS = re.compile(r"(?: (?:nan,\S+|\S+,nan))+")


def shortened(name: object, most: int) -> str:
    """A name that fits a label. Both ends stay, since names often differ only at the end."""
    text = _NOT_IN_XML.sub(" ", str(name))
    return text if len(text) <= most else f"{text[: (most - 1) // 2]}…{text[-(most // 2) :]}"


class _Frame(NamedTuple):
    """Where the data go in the image."""

    left: float
    right: float
    top: float
    bottom: float

    def place(self, axes: Axes, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _scaled(x, axes.x.limits, self.left, self.right), _scaled(y, axes.y.limits, self.bottom, self.top)


def _scaled(values: np.ndarray, limits: tuple[float, float], start: float, end: float) -> np.ndarray:
    places = start + (values - limits[0]) * ((end - start) / (limits[1] - limits[0]))
    return np.maximum(np.minimum(places, _FAR), -_FAR)


def _points(pattern: str, x: np.ndarray, y: np.ndarray) -> str:
    return (pattern * len(x)) % tuple(np.column_stack([x, y]).ravel().tolist())


def _path(x: np.ndarray, y: np.ndarray) -> str:
    points = _points(" %.1f,%.1f", x, y)
    pieces = _BROKEN_POINTS.split(points) if "nan" in points else [points]
    return "".join(f"M{piece[1:]}" for piece in pieces if piece)


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{style}>{escape(_NOT_IN_XML.sub(" ", text), quote=False)}</text>'


def _dots(mark: Dots, x: np.ndarray, y: np.ndarray, frame: _Frame) -> Iterator[str]:
    inside = (x > frame.left - 1) & (x < frame.right + 1) & (y > frame.top - 1) & (y < frame.bottom + 1)
    sizes = np.round(4 * _POINT * mark.diameters) / 4
    for size in sorted(set(sizes[inside & (sizes > 0)].tolist())):
        chosen = inside & (sizes == size)
        if mark.hollow:
            rings = _points(f'<circle cx="%.1f" cy="%.1f" r="{size / 2:g}"/>', x[chosen], y[chosen])
            yield f'<g stroke="{mark.colour}" stroke-width="1.2" opacity="{mark.alpha:g}">{rings}</g>'
        else:  # a line of no length with round ends is the shortest way to write a dot
            style = f'stroke="{mark.colour}" stroke-width="{size:g}" stroke-linecap="round" opacity="{mark.alpha:g}"'
            yield f'<path {style} d="{_points("M%.1f,%.1fh.01", x[chosen], y[chosen])}"/>'


def _mark(mark: Mark, axes: Axes, frame: _Frame) -> str:
    x, y = frame.place(axes, mark.x, mark.y)
    match mark:
        case Dots():
            return "".join(_dots(mark, x, y, frame))
        case Label():
            style = f' fill="{mark.colour}" text-anchor="{_ANCHORS[mark.across]}"'
            return "" if np.isnan(x + y)[0] else _text(x[0], y[0] + _DROPS[mark.upright], mark.text, style)
        case Line():
            style = f'stroke="{mark.colour}" stroke-width="{_POINT * mark.width:g}"'
            style += ' stroke-dasharray="5 3"' * mark.dashed
        case Area():
            style = f'fill="{mark.colour}"'
    style += f' opacity="{mark.alpha:g}"' * (mark.alpha < 1)
    return f'<path clip-path="url(#a)" {style} d="{path}"/>' if (path := _path(x, y)) else ""


def _scales(axes: Axes, frame: _Frame, up: list[tuple[float, str]]) -> Iterator[str]:
    """The grid, the ticks' labels and the two spines."""
    is_brief = axes.x.whole and axes.x.limits[1] < 100  # ages, whose labels need little room
    across = axes.x.ticks(min(max(round((frame.right - frame.left) / (19 if is_brief else 48)), 3), 9))
    x, y = frame.place(axes, *(np.array([value for value, _ in ticks]) for ticks in (across, up)))
    grid = [f"M{at:.1f},{frame.top:g}V{frame.bottom:g}" for at in x if axes.x.named is None]
    grid += [f"M{frame.left:g},{at:.1f}H{frame.right:g}" for at in y if axes.y.named is None]
    yield f'<path stroke="{_GRID}" d="{"".join(grid)}"/>'
    yield f'<path stroke="{_SPINE}" d="M{frame.left:g},{frame.top:g}V{frame.bottom:g}H{frame.right:g}"/>'
    yield f'<g fill="{_MUTED}" text-anchor="middle">'
    yield from (_text(at, frame.bottom + _LINE, label) for at, (_, label) in zip(x, across, strict=True))
    yield f'</g><g fill="{_MUTED}" text-anchor="end">'
    yield from (_text(frame.left - 4, at + _DROPS["center"], label) for at, (_, label) in zip(y, up, strict=True))
    yield "</g>"


def _wrapped(text: str, room: float, most_lines: int) -> list[str]:
    letters = max(int(room / _LETTER), 8)
    text = shortened(text, most_lines * (letters - 3))
    return [text] * bool(text) if len(text) <= letters else textwrap.wrap(text, letters)


def images(panels: Sequence[Axes], width: float, inner_height: float) -> list[bytes]:
    """An image for each panel, all of one size and with the same margins, so that they line up in a grid."""
    ticks = [axes.y.ticks(min(max(round(inner_height / 27), 3), 7)) for axes in panels]
    titles = [_wrapped(axes.title, 0.94 * width - 10, 3) for axes in panels]
    y_labels = [_wrapped(axes.y.label, inner_height + 30, 2) for axes in panels]
    x_labels = [_wrapped(axes.x.label, width - 30, 2) for axes in panels]
    longest = max((len(label) for own in ticks for _, label in own), default=0)
    longest += any(axes.y.named for axes in panels)  # names have wider letters than numbers
    left, top = _LINE * max(map(len, y_labels)) + _LETTER * longest + 10, _LINE * max(map(len, titles)) + 9
    frame = _Frame(left, width - 14, top, top + inner_height)
    height = frame.bottom + _LINE * (1 + max(map(len, x_labels))) + 7
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height:g}" width="{width:g}" '
        f'height="{height:g}" fill="none" stroke-linejoin="round" font-size="{_FONT}" '
        f'font-family="Helvetica,Arial,sans-serif"><clipPath id="a"><rect x="{left:g}" y="{top:g}" '
        f'width="{frame.right - left:g}" height="{inner_height:g}"/></clipPath>'
    )
    drawn = []
    for axes, up, title, x_label, y_label in zip(panels, ticks, titles, x_labels, y_labels, strict=True):
        parts = [opening, *_scales(axes, frame, up), *(_mark(mark, axes, frame) for mark in axes.marks)]
        parts.append(f'<g fill="{INK}" text-anchor="middle">')
        fits = all(len(line) * 1.06 * _LETTER <= width - left for line in title)
        bold = ' font-weight="bold" text-anchor="start"'
        parts += [_text(left if fits else 4, top - 7 - _LINE * k, line, bold) for k, line in enumerate(title[::-1])]
        for number, line in enumerate(x_label):
            centre = min((left + frame.right) / 2, width - len(line) * _LETTER / 2)
            parts.append(_text(centre, frame.bottom + _LINE * (2 + number) + 1, line))
        for number, line in enumerate(y_label):
            parts.append(_text(-top - inner_height / 2, _FONT + _LINE * number, line, ' transform="rotate(-90)"'))
        if axes.note:
            parts.append(_text(frame.right, top + _DROPS["top"], axes.note, ' text-anchor="end"'))
        for number, (name, colour) in enumerate(axes.key[::-1]):
            style = f' text-anchor="end" font-weight="bold" fill="{colour}" {_HALO}'
            parts.append(_text(frame.right - 2, frame.bottom - 5 - _FONT * number, name, style))
        drawn.append("".join([*parts, "</g></svg>"]).encode())
    return drawn
