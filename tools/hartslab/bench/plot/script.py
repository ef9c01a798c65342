"""Writes the gnuplot script of a picture: its settings, its figures, and then panels.gp."""

import math
import textwrap
from pathlib import Path
from typing import Iterator, NamedTuple, Union

from hartslab.bench.plot.picture import LOG, LOG_FROM_0, Measure, Picture
from hartslab.bench.results.table import figure

FORMATS = ("png", "svg", "pdf")
TEMPLATE = Path(__file__).with_name("panels.gp")
LETTER_WIDTH = 0.7  # in pixels, for each point of the font's size
LONGEST_NAME = 80

Setting = Union[str, float]


class Medium(NamedTuple):
    font_size: int
    least_width: int  # in pixels
    column_width: int
    has_descriptions: bool


PAGE, SLIDE = Medium(11, 960, 350, True), Medium(18, 1280, 420, False)


def literal(value: Setting) -> str:
    """Text stays text: gnuplot would run a command between backquotes, and expand a macro at @."""
    if not isinstance(value, str):
        return "NaN" if math.isnan(value) else f"{value:.6g}"
    escapes = {"\\": "\\\\", '"': '\\"', "`": "\\140", "@": "\\100", "\n": "\\n"}
    return '"' + "".join(escapes.get(letter, letter) for letter in value
                         if letter.isprintable() or letter == "\n") + '"'


def assign(**settings: Union[Setting, list[str], list[float]]) -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, list):
            yield f"array {name}[{len(value)}] = [{', '.join(map(literal, value))}]"
        else:
            yield f"{name} = {literal(value)}"


def wrapped(text: str, pixels: float, font_size: float, most_lines: int = 6) -> str:
    letters = int(pixels / (font_size * LETTER_WIDTH))
    return textwrap.fill(text, letters, max_lines=most_lines, break_on_hyphens=False)


def y_range(picture: Picture, measure: Measure) -> tuple[float, list[float]]:
    """The bottom, and each panel's top. Panels share a scale, unless that would flatten one."""
    figures = [(point.panel, value * measure.scale) for point in picture.points
               for value in figure(point.row, measure.metric) if value > 0]
    values = [value for _, value in figures] or [1]
    panels = range(1, len(picture.headings) + 1)
    if measure.axis == LOG:
        return min(values) / 1.5, [max(values) * 1.5 for _ in panels]
    if measure.axis == LOG_FROM_0:
        return -0.003, [max(max(values) * 3, 10) for _ in panels]
    tops = [max((value for at, value in figures if at == panel), default=max(values))
            for panel in panels]
    return 0, [1.1 * (top if top < max(values) / 8 else max(values)) for top in tops]


def x_settings(picture: Picture) -> Iterator[str]:
    axis, series = picture.axis, len(picture.series)
    margin = axis.span * 0.1 if axis.is_joined else 0.5
    gap = axis.span / max(len(axis.places), 4)
    nudge = min(0.1, 0.4 / series) * gap if axis.is_joined else min(0.18, 0.8 / series)
    x_to = axis.moved(max(axis.places.values()), margin)
    shaded = axis.key == "harts" and any(map(picture.is_crowded, picture.rows))
    yield from assign(
        X_LABEL=axis.label, X_LOG=axis.is_log, JOINED=axis.is_joined, NUDGE=nudge,
        X_FROM=axis.moved(min(axis.places.values()), -margin), X_TO=x_to,
        X_AT=[axis.places[tic] for tic in axis.tics],
        X_NAME=[tic[:LONGEST_NAME].replace("%", "%%") for tic in axis.tics],  # each is a format
        SHADE_FROM=picture.cores + 0.5 if shaded else x_to)


def data(picture: Picture) -> Iterator[str]:
    metrics = ", ".join(measure.metric for measure in picture.measures)
    yield f"# panel, series, x, ringed; and the median, least and most of {metrics}"
    yield "$DATA << END"
    for point in picture.points:
        figures = [value * measure.scale for measure in picture.measures
                   for value in figure(point.row, measure.metric)]
        yield " ".join(map(literal, [*point[:3], picture.is_unlike(point.row), *figures]))
    yield "END"


def columns_for(picture: Picture) -> int:
    """Names along x need more room than numbers."""
    panels = len(picture.headings)
    if not picture.axis.is_joined and len(picture.axis.tics) > 4:
        return min(panels, 2)
    return 3 if panels in (5, 6) else min(panels, 4)


def legend(picture: Picture, medium: Medium, width: int) -> tuple[list[str], int]:
    """The series' names, and the rows that they fill."""
    if medium.has_descriptions and any(series.about for series in picture.series):
        names = [f"{name}: {about}" if about else name for name, about, _ in picture.series]
        return [name[:LONGEST_NAME] for name in names], len(names)
    names = [series.name[:LONGEST_NAME] for series in picture.series]
    widest = (max(map(len, names)) + 8) * medium.font_size * LETTER_WIDTH * 1.2
    return names, math.ceil(len(names) / max(int(width / widest), 1))


def script_for(picture: Picture, name: str, title: str, medium: Medium) -> str:
    size, columns = medium.font_size, columns_for(picture)
    tics = picture.axis.tics
    room_for_tics = (len(tics) * (max(len(tic[:12]) for tic in tics) + 1) + 9) * size * LETTER_WIDTH
    width = int(max(medium.least_width, columns * max(medium.column_width, room_for_tics) + 50))
    headings = []
    for case, about in picture.headings:
        texts = [case, about] if about and medium.has_descriptions else [case]
        headings.append("\n".join(wrapped(text, width / columns - 3 * size, size, 3)
                                  for text in texts))
    names, key_rows = legend(picture, medium, width)
    ranges = [y_range(picture, measure) for measure in picture.measures]
    styles = [series.style for series in picture.series]
    height = 230 if len(picture.measures) > 1 else 300
    lines = [
        f"# `gnuplot {name}.gp` draws this picture again, and needs no other file.",
        *assign(FILE=name, FORMATS=" ".join(FORMATS),
                TITLE=wrapped(title, width - 40, size * 1.36),
                CAPTION=wrapped(". ".join(picture.conditions()) + ".", width, size),
                FONT_SIZE=size, WIDTH=width, PLOT_HEIGHT=height, COLUMNS=columns, HEADING=headings,
                HEADING_LINES=max(heading.count("\n") + 1 for heading in headings)),
        "", "# The series. `test`, typed into gnuplot, shows the marks and dashes.",
        *assign(NAME=names, COLOUR=[style.colour for style in styles],
                MARK=[float(style.mark) for style in styles],
                DASH=[float(style.dash) for style in styles], KEY_ROWS=key_rows,
                MARK_SIZE=0.8 if len(picture.axis.places) > 16 else 1.5),
        "", '# The axes. Y_AXIS is "linear", "log" or "log from 0", and each plot has a Y_TO.',
        *x_settings(picture),
        *assign(Y_LABEL=[wrapped(measure.label, height + 50, size) for measure in picture.measures],
                Y_AXIS=[measure.axis for measure in picture.measures],
                Y_FROM=[bottom for bottom, _ in ranges],
                Y_TO=[top for _, tops in ranges for top in tops]),
        "", *data(picture), "", TEMPLATE.read_text(encoding="utf-8")]
    return "\n".join(lines)
