"""A result as plain values in library units, for `--json`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from .prediction import STATISTICS
from .strengthening import FOUND, INFEASIBLE, LAYOUT_KEYS

_FIT = (
    *("mu", "tau", "sigma", "theta_5", "theta_design", "coverage_90", "log_score", "r_hat", "ess", "divergences"),
    *(
        "n",
        "n_series",
        "n_censored",
        "estimate",
        "estimate_5",
        "estimate_95",
        "annex_d_theta_5",
        "annex_d_theta_design",
    ),
    *("theta_design_half_prior", "theta_design_double_prior", "trait_low", "trait_high"),
)
_SAFETY = (
    "beta",
    "pf",
    "beta_simulated",
    "design_load",
    "resistance",
    "design_resistance",
    "utilisation",
    "mode_beta",
    "mode_share",
)


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, xr.DataArray) and value.ndim:
        return _nested(value.values, [list(map(str, value[dim].to_numpy())) for dim in value.dims])
    value = value.item() if isinstance(value, xr.DataArray | np.generic) else value
    return None if value == "" or (isinstance(value, float) and not math.isfinite(value)) else value


def _nested(values: np.ndarray, labels: list[list[str]]) -> Any:
    return (
        dict(zip(labels[0], (_nested(each, labels[1:]) for each in values), strict=True)) if labels else _plain(values)
    )


def _picked(group: xr.DataTree, names: Iterable[str]) -> dict[str, Any]:
    return {name: _plain(group[name]) for name in names if name in group.data_vars}


def left_out(rows: xr.DataTree) -> list[dict[str, Any]]:
    return [
        {"row": int(row), "reason": why}
        for row, why in zip(rows["row"].to_numpy(), rows["reason"].to_numpy(), strict=True)
        if why
    ]


def _prediction(rows: xr.DataTree) -> dict[str, Any]:
    names = [
        name
        for name in ("series", "specimen", "prediction", "test", "ratio", "governing_mode", "reason")
        if name in rows
    ]
    names += [str(name) for name, each in rows.data_vars.items() if each.attrs.get("role") == "detail"]
    columns, modes = {name: rows[name].to_numpy() for name in ("row", *names)}, rows["mode"].to_numpy().tolist()
    listed = [
        {name: _plain(column[index]) for name, column in columns.items()}
        | {"modes": dict(zip(modes, map(_plain, each), strict=True))}
        for index, each in enumerate(rows["resistance"].to_numpy())
    ]
    return {
        "model": rows.attrs["model"],
        "rows": listed,
        "summary": _picked(rows, STATISTICS),
        "notes": rows.attrs["notes"],
    }


def _uncertainty(group: xr.DataTree) -> dict[str, Any]:
    if "distribution" in group:
        return _picked(group, ("distribution", "mean", "cov"))
    found = _picked(group, _FIT) | {name: group.attrs[name] for name in ("table", "kind", "credit")}
    if "modes" in group.children:
        found["modes"] = {mode: _picked(fit, _FIT) for mode, fit in group.children["modes"].children.items()}
    if "tests" not in group.children:
        return found
    tests = group.children["tests"]
    outlying = tests["row"].to_numpy()[tests["outlying"].to_numpy() == 1].tolist()
    listed = {"summary": _picked(tests, STATISTICS), "left_out": left_out(tests), "outlying_rows": outlying}
    return found | listed | {"notes": tests.attrs["notes"]}


def _search(group: xr.DataTree) -> dict[str, Any]:
    status = group["status"].item()
    found = _picked(group, ("volume", "gain", "max_gain", "beta_own_kind", "sheet_area", "check_utilisation", *_SAFETY))
    head = {"status": status, "proven_optimal": bool(group["proven_optimal"])}
    if status == INFEASIBLE:
        miss = {"layout": _picked(group, LAYOUT_KEYS), "blocked_by": group.attrs["blocked_by"], **found}
        return head | {"layout": None, "volume": None, "beta": None, "nearest_miss": miss}
    return head | {"layout": _picked(group, LAYOUT_KEYS) if status == FOUND else None} | found


def as_json(result: xr.DataTree) -> dict[str, Any]:
    groups, head = result.children, {"title": result.attrs["title"], "warnings": result.attrs["warnings"]}
    if result.attrs["kind"] == "prediction":
        each = {name: _prediction(group) for name, group in groups.items()}
        return head | (next(iter(each.values())) if len(each) == 1 and not head["warnings"] else {"models": each})
    if result.attrs["kind"] == "ranking":
        each = {name: _uncertainty(group) for name, group in groups.items() if name != "ranking"}
        return head | {
            "ranking": _picked(groups["ranking"], ("log_score", "behind", "behind_error", "n")),
            "models": each,
        }
    head["model"] = result.attrs["model"]
    if result.attrs["kind"] == "calibration":
        return head | _uncertainty(groups["uncertainty"])
    stages = {
        "uncertainty": _uncertainty,
        "uncertainty_bare": _uncertainty,
        "assessment": lambda group: {"beta": None} | _picked(group, (*_SAFETY, "check_utilisation", "detail")),
        "search": _search,
        "factors": lambda group: _picked(group, map(str, group.data_vars)),
        "distributions": lambda group: _picked(group, map(str, group.data_vars)),
        "sensitivity": lambda group: _picked(group, ("importance", "dbeta_dmean", "dbeta_dstd", "dbeta_dparameter")),
    }
    return head | {name: convert(groups[name]) for name, convert in stages.items() if name in groups}
