"""The figures of a report, as images within its page."""

import base64
import io
from functools import partial
from importlib.metadata import version
from typing import Any

from ..execution.remembering import remembered
from ..tables.shown_units import showing, shown_system

_STYLE = {"text.parse_math": False, "svg.hashsalt": "soffit", "axes.spines.top": False, "axes.spines.right": False}


def figure(plot: str, *arguments: Any, width: float = 4.6, height: float = 4.2, **options: Any) -> str:
    """The address of an image of the `plot` of this name, with its `arguments` and `options`.

    Its `width` and `height` are in inches. One that has been drawn before does not even need matplotlib imported.
    """
    job = partial(_drawn, shown_system(), plot, arguments, options, (width, height), version("matplotlib"))
    return remembered(job)()


def _drawn(
    system: str, plot: str, arguments: tuple[Any, ...], options: dict[str, Any], size: tuple[float, float], _: str
) -> str:
    """The last argument is matplotlib's version, which only tells one kept image from another."""
    import matplotlib.style
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    from .. import plots

    # The user's own settings would make the image depend on more than these arguments.
    with matplotlib.style.context(["default", _STYLE]), showing(system):
        drawing, image = Figure(figsize=size, dpi=72, layout="constrained"), io.BytesIO()
        getattr(plots, plot)(*arguments, ax=drawing.add_subplot(), **options)
        # Laid out here, as `savefig` would draw it twice.
        FigureCanvasSVG(drawing)
        ConstrainedLayoutEngine().execute(drawing)
        drawing.set_layout_engine(None)
        drawing.savefig(image, format="svg", dpi=100, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
