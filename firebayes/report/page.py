"""A result as one self-contained HTML page."""

import base64
import hashlib
import io
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup

from firebayes.forks import shared_out
from firebayes.report.blocks import Block, Chapter, Film, Listing, Plot, Report
from firebayes.report.plots import STYLE, tidy_ticks
from firebayes.summaries import Heading

DATE = "created_at"  # the attribute of a result's data

# The page's only script. It holds nothing of the user's, and no other is allowed to run.
_SLIDER = """for (const film of document.querySelectorAll(".film")) {
  const slider = film.querySelector("input"), frames = film.querySelectorAll(".frame");
  slider.oninput = () => {
    frames.forEach((frame, i) => frame.classList.toggle("shown", i === slider.valueAsNumber));
    const label = frames[slider.valueAsNumber].dataset.label;
    film.querySelector("output").value = label;
    slider.setAttribute("aria-valuetext", label);
  };
  slider.oninput();
  film.classList.add("live");
}"""


def render_page(heading: Heading, report: Report[Any], figures: Any, data: xr.DataTree) -> str:
    """The whole report. Its chapters are made here, so that their plots have the common style."""
    import matplotlib.figure  # here, or a fork would load it a second time

    with matplotlib.rc_context(STYLE):
        chapters = [
            Chapter("Result", report.after_opening(figures)),
            *report.chapters(figures, data),
            Chapter("Files read", _files(heading)),
            Chapter("Versions", [", ".join(map(" ".join, heading.versions.items())) + "."]),
        ]
        has_film = any(isinstance(x, Film) for chapter in chapters for x in chapter.blocks)
        plots = [x for chapter in chapters for x in chapter.blocks if isinstance(x, Plot)]
        return _template("page.html", _images(plots)).render(
            summary=heading,
            date=data.attrs.get(DATE),
            opening=report.opening(figures),
            beware=report.beware(figures),
            chapters=[chapter for chapter in chapters if chapter.blocks],
            script=Markup(_SLIDER) if has_film else "",
            script_hash=base64.b64encode(hashlib.sha256(_SLIDER.encode()).digest()).decode(),
        )


def _files(heading: Heading) -> list[Block]:
    lines = "\n".join(f"{each.sha256}  {each.name}" for each in heading.files)
    text = "The SHA-256 digest of each file as it was read. A change of one character alters it."
    return [text, Listing(lines)] if lines else []


def render_headline(heading: Heading, answer: list[Block]) -> str:
    """The warnings and the answer as a piece of HTML, for a notebook."""
    return _template("headline.html").render(summary=heading, blocks=answer)


def _template(name: str, images: dict[int, str] | None = None) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(
        image=lambda plot: (images or {}).get(id(plot)) or _image(plot),
        unbroken=_unbroken,
        kind=lambda block: type(block).__name__,
    )
    return environment.get_template(name)


def _unbroken(cell: str) -> str:
    """A cell of figures may wrap before its interval, and nowhere else."""
    return cell.replace(" ", "\N{NO-BREAK SPACE}").replace("\N{NO-BREAK SPACE}(", " (")


def _images(plots: list[Plot]) -> dict[int, str]:
    """By each plot's id."""
    return dict(zip(map(id, plots), shared_out(_image, plots), strict=True))


def _image(plot: Plot) -> str:
    figure = plot.figure() if callable(plot.figure) else plot.figure
    tidy_ticks(figure)
    if layout := figure.get_layout_engine():  # left to savefig, it costs a second drawing
        for spine in (x for axes in figure.axes for x in axes.spines.values()):
            spine.set_in_layout(False)  # each would work out the ticks again
        layout.execute(figure)
        figure.set_layout_engine(None)
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
