"""What drives a resistance or a risk."""

from matplotlib.axes import Axes

from .canvas import INK, Result, axes_for, stage


def importance(result: Result, ax: Axes | None = None) -> Axes:
    shares, axes = (
        100 * stage(result, "importance", "sensitivity")["importance"].to_series().sort_values(),
        axes_for(ax),
    )
    axes.bar_label(axes.barh(shares.index, shares.values, color=INK), fmt="%.0f", padding=2)
    axes.set(xlabel="Importance α², %", xlim=(0, 1.12 * shares.max()))
    return axes
