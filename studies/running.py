"""Running the stages that a study file has, in order."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..optimise.punching_layouts import Layouts
from ..optimise.scoring import Scores
from ..optimise.search import Progress, search
from ..optimise.situation import Situation
from ..reliability import form
from . import strengthening
from .assessment import assess, is_adequate, sensitivities
from .basis import distributions_used
from .errors import InputError, NoAnswerError, located
from .factor_stage import Plan, fit_factors_of, plan_factors
from .fitted_errors import outside_tests, untested_modes
from .named_statistics import YEARS, beyond_sources
from .storage import new_result, prepare_folder, write_folder
from .study import Study, interpret, is_probabilistic
from .study_errors import Errors, error_source, is_fitted
from .study_format import Search, StudyFile
from .study_reading import read_study


def run(study: str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> xr.DataTree:
    """Run a study file, and return a group for each stage. With `out`, write result.nc and report.html there.

    Bad input raises `InputError`, and a fit or solver that fails raises `NoAnswerError`. A search in which nothing is
    feasible returns its nearest miss, with `search.status` "infeasible".
    """
    path = Path(study)
    return run_study(path, *read_study(path), None if out is None else Path(out), lambda stage, done, total: None)


def run_study(
    path: Path, file: StudyFile, text: str, notes: list[str], out: Path | None, progress: Progress
) -> xr.DataTree:
    with located(str(path), InputError):
        study = interpret(file, path.parent)
        stages = _Run(study, progress)
    if out is not None:
        prepare_folder(out)
    with located(str(path), InputError):
        stages.run()
    model, situation = study.situation.model, study.situation
    result = new_result(
        "study",
        stages.groups,
        title=file.title or path.stem,
        study=text,
        seed=file.seed,
        model=model.name,
        model_source=model.source,
        model_checked_against=model.checked_against,
        factors={**situation.factors, **situation.load_factors},
        load_format=situation.load_format,
        statistics=file.statistics,
        target_beta=study.target if file.target else None,
        reference_years=file.target.years if file.target else YEARS,
        warnings=list(dict.fromkeys([*notes, *stages.warnings])),
    )
    if out is not None:
        progress("Writing the report", 0, 1)
        write_folder(result, out)
    return result


class _Run:
    def __init__(self, study: Study, progress: Progress) -> None:
        self.study, self.file, self.progress = study, study.file, progress
        self.situation: Situation = study.situation
        self.target = study.target
        self.errors, self.plan = Errors(study), plan_factors(study)
        self.fitted: xr.DataTree | None = None  # the error of the member as it ends up
        self.groups: dict[str, xr.DataTree] = {}
        self.warnings: list[str] = []

    def _keep(self, name: str, stage: xr.Dataset | xr.DataTree) -> None:
        self.groups[name] = stage if isinstance(stage, xr.DataTree) else xr.DataTree(stage)
        self.warnings += stage.attrs.get("warnings", [])

    def run(self) -> None:
        layouts, member = self.study.layouts, self.situation.member
        strengthened = {**member, **(layouts.inputs(0) if layouts else {})}
        # A study that names its error has that one throughout. The shipped ones differ by the kind of member.
        shipped = self.file.uncertainty is None
        self._model_error(member if shipped else strengthened)
        self.progress("Assessing the member", 0, 1)
        assessed = assess(self.situation, self.file.seed)
        self._keep("assessment", assessed)
        answered = True
        if layouts is not None and is_adequate(assessed, self.target):
            self._keep("search", strengthening.not_needed(assessed, np.nan if shipped else self._beta_with_own_kind()))
        elif layouts is not None and self.file.search is not None:
            if shipped:
                self._check_range("assessment")
                self.groups |= {"uncertainty_bare": self.groups.pop("uncertainty")} if self.fitted is not None else {}
                self._model_error(strengthened)
            elif self.fitted is not None:
                self.warnings.append(f"β of the bare member uses the error of {self.fitted.attrs['kind']}")
            answered = self._search(self.file.search, layouts)
        self._check_range("search" if "mode" in self.groups.get("search", ()) else "assessment")
        if (self.study.loaded or self.plan) and self.situation.is_random():
            source = error_source(self.groups["uncertainty"]) if "uncertainty" in self.groups else ""
            self._keep(
                "distributions", distributions_used(self.situation, source, self.plan.companions if self.plan else {})
            )
            self.warnings += beyond_sources(self.situation.scatter, self.situation.member)
            if any(each.periods != 1 for each in self.situation.scatter.values()):
                self.warnings.append("a load was converted to the reference period as if its years were independent")
        if not answered:
            return
        if self.plan is not None:
            self._factors(self.plan)
        if self.file.sensitivity is not None:
            self.progress("Sensitivities", 0, 1)
            self._keep("sensitivity", sensitivities(self.situation))

    def _check_range(self, stage: str) -> None:
        if self.fitted is not None and (self.study.loaded or self.file.factors):
            self.warnings += outside_tests(self.situation.model, self.fitted, self.situation.member)
            self.warnings += untested_modes(self.fitted, self.groups[stage].to_dataset())

    def _model_error(self, member: Mapping[str, Any]) -> None:
        if not is_probabilistic(self.file):
            return
        self.progress("Fitting the model error", 0, 1)
        stage = self.errors.stage(member)
        self.fitted = stage if stage is not None and is_fitted(stage) else None
        if stage is None:
            self.warnings.append(
                "no error ships for this model and member, so it is taken as exact and β is overstated"
            )
        else:
            self._keep("uncertainty", stage)
        if self.study.loaded or self.file.factors:
            self.situation = self.errors.applied(self.situation, stage)
            fixed = [name for name in ("permanent", "variable") if name not in self.situation.scatter]
            self.warnings += [f"the {name} load is not in [variables], so it is taken as exact" for name in fixed]

    def _search(self, stated: Search, layouts: Layouts) -> bool:
        """Whether the member, with the layout that `situation` now has, reaches the target."""
        supported = strengthening.DEFAULT_GAIN if self.fitted is None else float(self.fitted["greatest_gain"])
        scores = Scores(replace(layouts, bare=self.situation), self.target, stated.max_gain or supported)
        with located("search"):
            found = search(scores, stated.trials, self.file.seed, self.progress)
        self.progress("Checking the layout", 0, 1)
        self.situation = scores.situation(found.number)
        stage = strengthening.describe(scores, found, self.situation, self.file.seed)
        self._keep("search", stage)
        if (gain := float(stage["gain"])) > supported:
            self.warnings.append(f"the layout's gain of {gain:.2f} is beyond the {supported:.2f} that tests support")
        return found.feasible

    def _beta_with_own_kind(self) -> float:
        """A member that is left bare was judged with the error of strengthened ones, which may flatter it."""
        if self.fitted is None:
            return np.nan
        used = f"β uses the error of {self.fitted.attrs['kind']}"
        try:
            own = self.errors.stage(self.situation.member)
        except (InputError, NoAnswerError):
            own = None
        if own is None:
            self.warnings.append(f"{used}; there are too few bare ones to check that")
            return np.nan
        beta = float(form(self.errors.applied(self.situation, own).problem()).beta)
        self.warnings.append(f"{used}; with that of the {int(own['n'])} {own.attrs['kind']} it is {beta:.2f}")
        return beta

    def _factors(self, plan: Plan) -> None:
        self.progress("Fitting the factors", 0, 1)
        self._keep(
            "factors", fit_factors_of(self.study, plan, self.situation, self.errors, self.groups.get("uncertainty"))
        )
