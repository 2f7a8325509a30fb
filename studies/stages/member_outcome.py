"""One member assessed, and strengthened if it needs it, as a short record: for schedules and sweeps."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...optimise.layout_search.confirming import confirm
from ...optimise.layout_search.kernels import DESIGN
from ...optimise.layout_search.scoring import RELIABILITY, TOLERANCE
from ...optimise.layout_search.search import binding
from ...optimise.members.first_order import quick_indices
from ...optimise.members.shear_mode import SHEAR
from ...optimise.members.situation import Situation
from ...reliability.approximation.status import in_words
from ...reliability.numeric.runtime import IN_BULK
from ..exceptions import NoAnswerError
from ..inputs.named_statistics import beyond_sources
from ..inputs.study import Study
from ..model_errors.sources import TAKEN_AS_EXACT, StudyErrors
from ..results.statuses import ADEQUATE, FOUND, INADEQUATE, INFEASIBLE, NOT_NEEDED
from .assessment import DISAGREEMENT, simulation_warnings
from .proof_load import after_test
from .record.take_off import lines_of
from .record.workings import plain_inputs
from .strengthening import TOTALS, bare_error, cautions, layout_of, options, totals
from .verdict import judge, utilisations


class Outcome(NamedTuple):
    """What became of one member: its `record` for a table, and the `error` that it was judged with."""

    record: dict[str, Any]
    situation: Situation  # with its layout, or the nearest miss
    error: xr.DataTree | None


def outcome(study: Study, errors: StudyErrors) -> Outcome:
    """Assess the member of a `study` with its `errors`, and search for a layout if it falls short and may have one."""
    error, seed = bare_error(study, errors), study.file.seed
    bare = errors.applied(study.situation, error)
    used, beta = utilisations(bare), first_order_beta(bare)
    searched = study.file.search is not None
    target, code = (study.search_target, study.layouts[0].code_checks) if searched else (study.target, True)
    failed = [name for name, x in used.items() if not x <= 1 + TOLERANCE and (code or not name.startswith(DESIGN))]
    record: dict[str, Any] = {"warnings": beyond_sources(bare.scatter, bare.member)}
    rise = 0.0
    if np.isfinite(study.survived + beta):
        rise = float(np.fmax(after_test(bare, study.survived, seed).beta - _simulated(bare, seed, []), 0.0))
    record["beta_bare"] = beta = beta + rise
    may_stand = not (failed or beta < target or (searched and study.layouts[0].technique.builds_member))
    simulated = (
        _simulated(bare, seed, record["warnings"]) + rise
        if np.isfinite(beta) and (may_stand or not searched)
        else np.nan
    )
    failed += [RELIABILITY] * bool(np.fmin(beta, simulated) < target)
    if searched and (failed or not may_stand):
        return _strengthened(study, errors, record)
    record["warnings"] += bare.model.cautions(**bare.member) + error_warnings(error, np.isfinite(beta))
    record["warnings"] += errors.warnings(bare, error)
    status = NOT_NEEDED if searched else INADEQUATE if failed else ADEQUATE
    record |= {"status": status, "beta": beta, "beta_simulated": simulated, "utilisation": _of_design(used)}
    record |= dict.fromkeys(TOTALS, 0.0) | {"proven_optimal": True} if searched else {}
    record |= judge(study, errors, bare, error, (beta, simulated)) | {"inputs": plain_inputs(bare)}
    return Outcome(record | {"reason": "; ".join(record["failed_checks"])}, bare, error)


def _strengthened(study: Study, errors: StudyErrors, record: dict[str, Any]) -> Outcome:
    option = options(study, errors, lambda *_: None)[0]
    found, scores = option.found, option.found.scores
    situation, items = scores.one(found.number), scores.items(found.number)
    used = {name: x.item() for name, x in scores.utilisations(np.array([found.number])).items()}
    beta = scores.reliability(np.array([found.number])).item() if scores.aims else first_order_beta(situation)
    warnings = record["warnings"] + situation.model.cautions(**situation.member) + cautions(option, situation)
    warnings += error_warnings(option.error, np.isfinite(beta))
    if not found.feasible:
        blocked = [f"{name} at {x:.0%}" for name, x in used.items() if x > 1 + TOLERANCE]
        if beta < scores.target or not blocked:
            modes, solved = (*situation.modes, SHEAR), scores.solved.get(found.number)
            mode = f" in {modes[solved.mode_beta.argmin()]}" if solved and np.isfinite(beta) else ""
            blocked.append(f"β of {beta:.2f}{mode}" + " by FORM, but less by simulation" * (beta >= scores.target))
        miss = "the nearest of a few likely misses" if IN_BULK.get() and scores.aims else "the nearest miss"
        record |= {"status": INFEASIBLE, "reason": f"{miss} has {'; '.join(blocked)}"}
        names = [name for name, x in used.items() if x > 1 + TOLERANCE] or [RELIABILITY]
        record |= judge(study, errors, situation, option.error, (beta, beta), scores.layouts, names)
        return Outcome(record | {"warnings": warnings}, situation, option.error)
    simulated = np.nan if found.simulation is None else float(found.simulation.beta)
    if found.simulation is None and np.isfinite(beta):
        simulated = _simulated(situation, study.file.seed, warnings)
    elif beta > simulated + DISAGREEMENT:  # the search may have missed a design point
        beta = float(np.fmin(beta, quick_indices(situation, reported=True).beta.item()))
    layout = layout_of(scores, found.number, situation, items)
    record |= {
        "status": FOUND,
        "layout": layout,
        "chosen": {"by": scores.technique.name, "choices": scores.layouts.chosen(found.number)},
        "description": scores.technique.in_words(layout),
        "warnings": warnings,
        "inputs": plain_inputs(situation),
        "take_off": lines_of(items, scores.technique),
    }
    record |= {"beta": beta, "beta_simulated": simulated, "utilisation": _of_design(utilisations(situation))}
    record |= judge(study, errors, situation, option.error, (beta, simulated), scores.layouts)
    record["reason"] = "; ".join(record["failed_checks"])
    record |= {"binding": binding(found), "proven_optimal": found.proven, "material": scores.technique.material}
    return Outcome(record | totals(scores, items), situation, option.error)


def error_warnings(error: xr.DataTree | None, has_beta: bool) -> list[str]:
    """What must be said of the model `error`, or of its absence where the member has a β."""
    return [TAKEN_AS_EXACT] * bool(has_beta) if error is None else list(error.attrs.get("warnings", ()))


def _of_design(used: dict[str, float]) -> float:
    return max(value for name, value in used.items() if name.startswith(DESIGN))


def first_order_beta(situation: Situation) -> float:
    """FORM's β of the member `situation`, or NaN if nothing is random."""
    if not situation.is_random():
        return np.nan
    found = quick_indices(
        replace(situation, batched=False, modes=situation.modes or tuple(situation.design_resistances())), reported=True
    )
    if np.isnan(found.beta).any():
        raise NoAnswerError(f"FORM found no reliability index: {in_words(found.status)[0]}")
    return found.beta.item()


def _simulated(situation: Situation, seed: int, warnings: list[str]) -> float:
    found = confirm(situation.problem(), seed)
    warnings += simulation_warnings(found)
    return float(found.beta)
