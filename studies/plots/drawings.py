"""Layouts, to scale."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon, Rectangle

from .canvas import GREY, INK, Result, axes_for, stage


def drawing(result: Result, ax: Axes | None = None) -> Axes:
    """To scale, in mm from the column's centre."""
    search, axes = stage(result, "hole_centres", "search"), axes_for(ax)
    c1, c2, centres = float(search["column_c1"]), float(search["column_c2"]), search["hole_centres"].to_numpy()
    circular = search["column_shape"].item() == "circular"
    column = Circle((0, 0), c1 / 2) if circular else Rectangle((-c1 / 2, -c2 / 2), c1, c2)
    column.set(facecolor="#cccccc", edgecolor="black")
    axes.add_patch(column)
    stitched = search["technique"].item() == "stitch"
    for perimeter in centres:
        axes.add_patch(
            Polygon(perimeter, fill=False, edgecolor=INK if stitched else GREY, ls="-" if stitched else ":", lw=0.8)
        )
        for x, y in perimeter:
            axes.add_patch(Circle((x, y), float(search["strip_width"]) / 2, color=INK))
    reach = 1.15 * np.abs(centres).max()
    axes.set(
        xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="Direction 1, mm", ylabel="Direction 2, mm"
    )
    return axes
