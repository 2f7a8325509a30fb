"""Every distribution that a study used, and where it came from."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from ..optimise.scatter import Scatter
from ..optimise.situation import Situation
from ..reliability.distribution import Distribution
from ..reliability.load_formats import ALL_LOADS, LOAD_MODEL, MODEL_ERROR, SECOND
from .study_variables import variable_units

_NAMES = {"Truncated": "Normal, truncated", "Maximum": "Maximum over the period", "ModelError": "Log-Student"}


def distributions_used(situation: Situation, error_source: str, companions: Mapping[str, Scatter]) -> xr.Dataset:
    """A load without a value is listed for a characteristic value of 1."""
    names = [name for name in ALL_LOADS if name != SECOND or companions]
    loaded = any(situation.loads.values())
    loads = {name: situation.loads.get(name, 0.0) if loaded and name != SECOND else 1.0 for name in names}
    situation, units = replace(situation, loads=loads), variable_units(situation.model) | {LOAD_MODEL: ""}
    units |= {name: "" for name in names if not loaded or name == SECOND}
    nominal, rows = situation.nominal(), {}

    def row(name: str, each: Distribution, source: str) -> tuple[str, str, float, float, float, str]:
        family = type(each).__name__
        shown = "Posterior predictive" if name.startswith(MODEL_ERROR) and family == "ModelError" else family
        return _NAMES.get(shown, shown), units.get(name, ""), nominal.get(name, 1.0), each.mean, each.std, source

    for name, each in situation.variables().items():
        if isinstance(each, Distribution):
            scatter = situation.scatter.get(name)
            converted = "" if scatter is None or scatter.periods == 1 else "; converted to the reference period"
            rows[name] = row(name, each, error_source if scatter is None else scatter.source + converted)
    for name, scatter in companions.items():
        rows[f"{name}, as companion"] = row(name, scatter(loads[name] or 1.0), scatter.source)
    kinds = {"distribution": object, "unit": object, "nominal": float, "mean": float, "std": float, "source": object}
    columns = zip(kinds.items(), zip(*rows.values(), strict=True), strict=False)
    fields = {key: ("variable", np.array(column, kind)) for (key, kind), column in columns}
    pairs = [[*pair, value] for pair, value in situation.correlation.items()]
    return xr.Dataset(fields, {"variable": np.array(list(rows), object)}, {"correlation": pairs})
