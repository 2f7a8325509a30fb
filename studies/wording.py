"""A result in sentences, which the terminal and the report share."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from .assessment import failed_checks
from .statuses import BAD_INPUT, FOUND, INADEQUATE, INFEASIBLE, NO_ANSWER, NOT_NEEDED, UNANSWERED
from .units import shown_in


class Verdict(NamedTuple):
    tone: Literal["good", "bad", "neutral"]
    text: str


def amount(group: Any, name: str, prefix: str = "") -> str:
    unit, size = shown_in(group[prefix + name].attrs.get("units", ""))
    value = float(group[prefix + name]) / size
    return f"{value:,.{0 if value >= 1000 else 1 if value >= 10 else 2}f} {unit}".rstrip()


def amounts(group: Any, prefix: str = "") -> str:
    known = [name for name in ("volume", "mass", "cost", "carbon") if np.isfinite(group.get(prefix + name, np.nan))]
    return ", ".join(f"{name} {amount(group, name, prefix)}" for name in known)


def _beta(group: xr.DataTree) -> str:
    return f"β = {float(group['beta']):.2f} ({float(group['beta_simulated']):.2f} by simulation)"


def _safety(group: xr.DataTree) -> str:
    if "utilisation" not in group:
        unit, size = shown_in(group["design_resistance"].attrs["units"])
        return f"design resistance {float(group['design_resistance'].min()) / size:.4g} {unit}"
    utilisation = group["utilisation"]
    check = f"design check at {float(utilisation.max()):.1%} ({utilisation.to_series().idxmax()})"
    return f"{_beta(group)}, {check}" if "beta" in group else check


def _search_verdict(search: xr.DataTree, target: float | None) -> Verdict:
    status, aim = search["status"].item(), "" if target is None else f", against a target of {target:g}"
    safety = f"{_beta(search)}{aim}" if np.isfinite(search.get("beta", np.nan)) else ""
    reaches = target is None or not safety or np.fmin(search["beta"], search["beta_simulated"]) >= target
    tone: Literal["good", "neutral"] = "good" if reaches else "neutral"
    if status == NOT_NEEDED and target is not None and (own := float(search["beta_own_kind"])) < target:
        doubt = f"but only {own:.2f} with the error of bare members{aim}"
        return Verdict("neutral", f"No strengthening is needed by this model error: {_beta(search)}, {doubt}.")
    if status == NOT_NEEDED:
        return Verdict(tone, f"No strengthening is needed: {safety or 'the member passes its design checks'}.")
    if status == INFEASIBLE:
        used = search["check_utilisation"]
        blocks = ", ".join(f"{name} at {float(used.sel(check=name)):.0%}" for name in search.attrs["blocked_by"])
        return Verdict(
            "bad", f"No layout is feasible. The nearest miss is blocked by: {blocks or 'the check by simulation'}."
        )
    objective, proof = search.attrs["objective"], "proven" if search["proven_optimal"] else "not proven"
    least = "the least" if objective == "volume" else f"the least {objective}, {amount(search, objective)}"
    lead = "" if "topping" in search.attrs["layout_keys"] else "The member needs strengthening. "
    effect = "gives" if "reliability index" in search["check"] else "passes the checks" + ", with" * bool(safety)
    material = f"{amount(search, 'volume')} of {search.attrs['material']} ({proof} {least})"
    return Verdict(tone, f"{lead}{material} {effect} {safety}".rstrip() + ".")


def _schedule_verdict(schedule: xr.DataTree) -> Verdict:
    counts = Counter(schedule["status"].to_numpy().tolist())
    words = {
        FOUND: "with a layout",
        NOT_NEEDED: "left as they are",
        BAD_INPUT: "with bad input",
        NO_ANSWER: "without an answer",
    }
    text = f"Of {counts.total():,} rows: " + ", ".join(
        f"{n:,} {words.get(key, key)}" for key, n in counts.most_common()
    )
    open_rows = sum(counts[key] for key in UNANSWERED)
    if "total_volume" in schedule:
        text += (
            f". In all{f', without the {open_rows:,} that are open' * bool(open_rows)}: {amounts(schedule, 'total_')}"
        )
    return Verdict("bad" if open_rows or counts[INADEQUATE] else "good", f"{text}.")


def verdict(result: xr.DataTree) -> Verdict | None:
    groups, target = result.children, result.attrs["target_beta"] if result.attrs["kind"] == "study" else np.nan
    if "search" in groups:
        return _search_verdict(groups["search"], target)
    if "schedule" in groups:
        return _schedule_verdict(groups["schedule"])
    member = groups.get("assessment")
    if member is None or "utilisation" not in member:
        return Verdict("neutral", f"For β = {target:g}: {_fitted(groups['factors'])}.") if "factors" in groups else None
    failed = failed_checks(member.to_dataset())
    passes, judged = not failed, "beta" in member and target is not None
    text = "The member passes its design checks" if passes else f"The member fails design checks ({'; '.join(failed)})"
    if not judged:
        return Verdict("neutral" if passes else "bad", f"{text}.")
    reaches = bool(np.fmin(member["beta"], member["beta_simulated"]) >= target)
    text += f" {'and' if passes == reaches else 'but'} {'reaches' if reaches else 'misses'} the target of {target:g}"
    return Verdict("good" if passes and reaches else "bad", f"{text}: {_beta(member)}.")


def _fitted(group: xr.DataTree) -> str:
    return ", ".join(
        f"{name} = {value:.3f}"
        for name, value in zip(group["factor"].to_numpy(), group["fitted"].to_numpy(), strict=True)
    )


def weighted_mean(group: xr.DataTree, name: str) -> float:
    found = group.to_dataset()
    return float(found[name].weighted(found["weight"]).mean())


def _spread(beta: Any) -> str:
    values = beta.to_numpy().ravel()
    return ", ".join(f"{x:.2f}" for x in values) if len(values) <= 4 else f"{values.min():.2f} to {values.max():.2f}"


def _each_factor(group: xr.DataTree, form: str, *names: str) -> str:
    rows = zip(*(group[name].to_numpy() for name in ("factor", *names)), strict=True)
    return ", ".join(f"{name} {form.format(*values)}" for name, *values in rows if not np.isnan(values).any())


def _factors(group: xr.DataTree) -> list[tuple[str, str]]:
    listed = group["beta"].dims == ("load_ratio",) and group["beta"].size <= 4
    ratios = ", ".join(f"{x:g}" for x in group["load_ratio"].to_numpy())
    where = f"at load ratios {ratios}" if listed else f"over {group['beta'].size:,} situations"
    lines = [
        ("Factors", f"{_fitted(group)}, for β = {_spread(group['beta'])} {where}"),
        ("At present", f"{_each_factor(group, '= {:.3g}', 'present')}, for β = {_spread(group['beta_present'])}"),
    ]
    if "rounded" in group and (text := _each_factor(group, "= {:g}", "rounded")):
        lines.append(("Rounded", f"{text}, for β = {_spread(group['beta_rounded'])}"))
    if "fitted_5" in group:
        interval = _each_factor(group, "from {:.2f} to {:.2f}", "fitted_5", "fitted_95")
        lines.append(("90 % interval", f"{interval}, as the tests leave the model error open"))
    if "design_value" in group and (text := _each_factor(group, "= {:.3f}", "design_value")):
        lines.append(("By αR = 0.8", text))
    if "material_change" in group and np.isfinite(change := weighted_mean(group, "material_change")):
        load = f"or {weighted_mean(group, 'load_change'):+.1%} of load on the same member"
        lines.append(("Material", f"{change:+.1%} of {group.attrs['material']} for the same load, {load}"))
    return lines


_FIT = "μ = {mu:.3f}, τ = {tau:.3f}, σ = {sigma:.3f}; 5 % fractile {theta_5:.2f}, design value {theta_design:.2f}"


def _scalars(group: xr.DataTree) -> dict[str, Any]:
    return {str(name): variable.item() for name, variable in group.data_vars.items() if not variable.ndim}


def _model_error(group: xr.DataTree, in_full: bool) -> list[tuple[str, str]]:
    value = _scalars(group)
    if "distribution" in value:
        source = group.attrs.get("source", "the study")
        return [("Model error", "{distribution}, mean {mean:g}, CoV {cov:g}".format(**value) + f", from {source}")]
    series = f" in {value['n_series']} series" if value["n_series"] else ""
    lines = [
        ("Tests used", f"{value['n']} {group.attrs['kind']}{series}, from {group.attrs['table']}"),
        ("Model error", _FIT.format(**value)),
        ("Fit", "R-hat {r_hat:.3f}, effective sample size {ess:,.0f}, {divergences} divergences".format(**value)),
    ]
    modes = group["modes"].children if "modes" in group.children else {}
    lines += [(f"Error of {mode}", _FIT.format(**_scalars(fit))) for mode, fit in modes.items()]
    for name in group["parameter"].to_numpy()[3:] if "estimate" in group else ():
        mean, low, high = (float(group[key].sel(parameter=name)) for key in ("estimate", "estimate_5", "estimate_95"))
        draws, marks = group["draws"].sel(parameter=name), group.attrs["against"].get(name, ())
        below = "".join(f"; below {mark:g} with probability {float((draws < mark).mean()):.0%}" for mark in marks)
        lines.append((name, f"{mean:.3g}, with 90 % between {low:.3g} and {high:.3g}{below}"))
    further = {
        "Series left out": (
            "coverage_90",
            "90 % intervals hold {coverage_90:.0%} of the tests; log score {log_score:.3f}",
        ),
        "Priors": (
            "theta_design_half_prior",
            "with those of τ and σ halved or doubled, the design value is "
            "{theta_design_half_prior:.2f} or {theta_design_double_prior:.2f}",
        ),
        "EN 1990 Annex D": (
            "annex_d_theta_5",
            "5 % fractile {annex_d_theta_5:.2f}, design value {annex_d_theta_design:.2f}, if tests were independent",
        ),
    }
    shown = [(label, text) for label, (key, text) in further.items() if np.isfinite(value.get(key, np.nan))]
    return lines + [(label, text.format(**value)) for label, text in shown if in_full]


def _ranked(result: xr.DataTree) -> list[tuple[str, str]]:
    ranking, lines = result.children["ranking"].to_dataset(), list[tuple[str, str]]()
    for name in ranking["model"].values:
        own = ranking.sel(model=name)
        behind = (
            f" ({float(own.behind):.3f} ± {float(own.behind_error):.3f} behind)" if lines else f" on {int(own.n)} tests"
        )
        lines.append(
            (name, f"log score {float(own.log_score):.3f}{behind}; " + _FIT.format(**_scalars(result.children[name])))
        )
    return lines


def _layout(search: xr.DataTree, status: str) -> list[tuple[str, str]]:
    gain = f", gain {float(search['gain']):.2f} of at most {float(search['max_gain']):.2f}" if "gain" in search else ""
    lines = [("Layout" if status == FOUND else "Nearest miss", search["description"].item())]
    lines.append(("With it", _safety(search) + gain))
    if status == FOUND and "binding" in search:
        lines.append(("Binding", search["binding"].item() or "none: the choices have no lighter neighbour"))
    if ", " in (totals := amounts(search)):
        lines.append(("Takes", totals))
    others = search["alternatives"].to_dataset() if "alternatives" in search.children else xr.Dataset()
    for name in others["alternative"].values if others else ():
        each = others.sel(alternative=name)
        found = f"{each['description'].item()}; {amounts(each)}" if each["status"] == FOUND else "nothing is feasible"
        lines.append((f"Or with {name}", found))
    return lines


def schedule_rows(schedule: xr.DataTree) -> list[tuple[str, ...]]:
    def shown(name: str, form: str, size: float = 1.0) -> list[str]:
        return ["–" if np.isnan(value) else format(value / size, form) for value in schedule[name].to_numpy()]

    texts = zip(*(schedule[name].to_numpy() for name in ("status", "description", "reason")), strict=True)
    outcomes = [layout or (f"{status}: {reason}" if reason else status) for status, layout, reason in texts]
    figures = (shown(name, ".2f") for name in ("beta_bare", "beta", "beta_simulated", "utilisation"))
    named = map(str, schedule["row"].to_numpy()), schedule["name"].to_numpy(), shown("count", "g")
    return list(zip(*named, outcomes, *figures, shown("volume", ",.1f", 1e3), strict=True))


SCHEDULE_HEADER = ("Row", "Name", "Count", "Layout or outcome", "β, bare", "β", "Simulated", "Utilisation", "Each, cm³")


def findings(result: xr.DataTree, in_full: bool = True) -> list[tuple[str, str]]:
    """A label and a line for each stage."""
    groups = result.children
    if "ranking" in groups:
        return _ranked(result)
    lines = _model_error(groups["uncertainty"], in_full) if "uncertainty" in groups else []
    if "uncertainty_bare" in groups:
        bare = dict(_model_error(groups["uncertainty_bare"], in_full=False))
        lines.append(("Error when bare", "; ".join(bare[key] for key in ("Model error", "Tests used") if key in bare)))
    if "assessment" in groups:
        lines.append(("As it stands", _safety(groups["assessment"])))
        if "check_utilisation" in groups["assessment"]:
            used = groups["assessment"]["check_utilisation"].to_series()
            lines.append(("Other checks", "; ".join(f"{name} {share:.0%}" for name, share in used.items())))
    if "search" in groups and (status := groups["search"]["status"].item()) != NOT_NEEDED:
        lines += _layout(groups["search"], status)
    if "factors" in groups:
        lines += _factors(groups["factors"])
    if "sensitivity" in groups:
        importance = groups["sensitivity"]["importance"].to_series().nlargest(4)
        lines.append(("What matters", ", ".join(f"{name} {share:.0%}" for name, share in importance.items())))
    return lines


STATISTICS_HEADER = ("Model", "n", "Mean", "CoV", "Median", "Range", "Demerit", "Demerit, wide", "Modes right")


def statistics_rows(tables: Iterable[xr.DataTree]) -> list[tuple[str, ...]]:
    return [_statistics_row(rows) for rows in tables]


def _statistics_row(rows: xr.DataTree) -> tuple[str, ...]:
    def shown(name: str, digits: int) -> str:
        return "–" if np.isnan(rows[name]) else f"{float(rows[name]):.{digits}f}"

    named, matched = int(rows["modes_named"]), int(rows["modes_matched"])
    figures = (
        shown("n", 0),
        shown("mean", 3),
        shown("cov", 3),
        shown("median", 3),
        f"{shown('min', 2)} to {shown('max', 2)}",
    )
    modes = f"{matched} of {named} ({matched / named:.0%})" if named else "–"
    return (rows.attrs["model"], *figures, shown("demerit", 0), shown("demerit_wide", 0), modes)


def rows_header(rows: xr.DataTree) -> tuple[str, ...]:
    unit = shown_in(rows["test"].attrs["units"])[0]
    return "Row", "Series", "Specimen", f"Test, {unit}", f"Predicted, {unit}", "Ratio", "Mode, or why left out"


def table_rows(rows: xr.DataTree) -> list[tuple[str, ...]]:
    def shown(values: np.ndarray, digits: int) -> list[str]:
        return ["–" if np.isnan(value) else f"{value:.{digits}f}" for value in values]

    labels = (rows[name].to_numpy() if name in rows else [""] * rows.sizes["row"] for name in ("series", "specimen"))
    size = shown_in(rows["test"].attrs["units"])[1]
    loads = (shown(rows[name].to_numpy() / size, 2) for name in ("test", "prediction"))
    flags = {"lower_bound": ", a lower bound", "outlying": ", outlying"}
    marks = [np.where(rows[name].to_numpy() == 1, text, "") for name, text in flags.items() if name in rows]
    described = zip(rows["reason"].to_numpy(), rows["governing_mode"].to_numpy(), *marks, strict=True)
    remarks = ["".join([why or mode, *marked]) for why, mode, *marked in described]
    return list(
        zip(map(str, rows["row"].to_numpy()), *labels, *loads, shown(rows["ratio"].to_numpy(), 3), remarks, strict=True)
    )
