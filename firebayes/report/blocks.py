"""What a report is made of. All text is plain text; the template escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import xarray as xr

from firebayes.report.svg import Canvas


class Described(str):
    """A cell that is short in the terminal, and on a page `words` with `name` beside them."""

    words: str
    name: str

    @classmethod
    def of(cls, short: str, words: str, name: str) -> Self:
        cell = cls(short)
        cell.words, cell.name = words, name
        return cell


@dataclass
class Table:
    """Cells are formatted text. The first `labels` columns hold words, the others figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    labels: int = 1
    note: str = ""  # stands under the table


@dataclass
class Plot:
    """A matplotlib figure, made by `report.plots.panels`, or a function that makes it when due."""

    figure: Any
    caption: str


@dataclass
class Listing:
    """Text in a fixed-width font, such as a study file."""

    text: str


@dataclass
class Drawing:
    """A picture that is written as SVG, which takes a hundredth of a `Plot`'s time."""

    canvas: Canvas
    caption: str


@dataclass
class Film:
    """Frames with their labels. A screen has a slider for them, and paper those of `printed`."""

    title: str
    frames: Sequence[tuple[str, Canvas]]
    printed: Sequence[int]


@dataclass
class Points:
    """A list of sentences."""

    title: str
    items: Sequence[str]


type Block = str | Table | Plot | Listing | Drawing | Film | Points  # a string is a paragraph


@dataclass
class Chapter:
    title: str
    blocks: list[Block] = field(default_factory=list)


@dataclass(frozen=True)
class Report[Figures]:
    """How one job's results are shown. `read` gives the typed figures of its ``summary.json``."""

    read: Callable[[dict[str, Any]], Figures]
    headline: Callable[[Figures], list[Block]]  # the answer, as paragraphs and tables
    chapters: Callable[[Figures, xr.DataTree], list[Chapter]]
    opening: Callable[[Figures], list[str]] = lambda _: []  # the answer in plain sentences
    beware: Callable[[Figures], list[str]] = lambda _: []  # what holds even with no warning

    def after_opening(self, figures: Figures) -> list[Block]:
        """The headline, less what the opening has said."""
        said = self.opening(figures)
        return [x for x in self.headline(figures) if not isinstance(x, str) or x not in said]


def joined(*parts: Report[Any]) -> Report[list[Any]]:
    """Several reports on the same result, one after another."""
    return Report(
        lambda stored: [part.read(stored) for part in parts],
        lambda each: [x for i, part in enumerate(parts) for x in part.headline(each[i])],
        lambda each, data: [
            x for i, part in enumerate(parts) for x in part.chapters(each[i], data)
        ],
        lambda each: [x for i, part in enumerate(parts) for x in part.opening(each[i])],
        lambda each: [x for i, part in enumerate(parts) for x in part.beware(each[i])],
    )
