"""Compiling elsewhere what a search will need, on some layout that can be built. No result depends on it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...optimise.general_search.trial_database import keep_blank
from ...optimise.layout_search.confirming import compile_solvers
from ...optimise.layout_search.layouts import Layouts
from ...optimise.layout_search.scoring import Scores, first_buildable
from ...optimise.members.situation import Situation
from ...reliability import elasticities
from ...reliability.distributions.distribution import Distribution
from ...reliability.numeric.runtime import IN_BULK, side_by_side
from ..execution.jobs import Runner
from ..inputs.study import Study
from ..model_errors.sources import StudyErrors
from .sensitivity import output_at


def compile_checks(layouts: Layouts) -> None:
    """Compile what a search of these `layouts` needs whatever its model error."""
    example = first_buildable(layouts)
    Scores(layouts, np.nan, tuple(example.design_resistances())).worst(np.zeros(1, int))
    example.checks()
    example.resistance()


def start_compiling_solvers(scores: Scores, example: Situation, runner: Runner) -> None:
    """Have FORM and simulation compiled for the layouts of `scores`, of which `example` is one."""
    situation = _as_scored(example, scores)
    runner.compile_elsewhere(partial(compile_solvers, situation))
    runner.in_background(partial(_compile_probe, scores, situation))


def compile_for_search(study: Study) -> None:
    """Compile the solvers for the search of a `study`, with the shipped error, which needs no fit."""
    compile_solvers(_strengthened(study, _shipped_errors(study))[1])


def compile_with_shipped_errors(study: Study) -> None:
    """Compile the solvers while a `study`'s error is still being fitted. The shipped one has the same code."""
    if study.file.uncertainty is None or study.file.uncertainty.by_mode:
        return
    compile_for_search(study)
    shipped = _shipped_errors(study)
    compile_solvers(shipped.applied(study.situation, shipped.stage(study.situation.member)))


def prepare_after_sampling(study: Study, with_trials: bool) -> None:
    """What a worker can do for the later stages of a `study`, while the fit that it has sampled is validated."""
    if with_trials:
        keep_blank()
    if study.file.sensitivity is not None:
        elasticities(*output_at(_strengthened(study, _shipped_errors(study))[1], study.file.sensitivity))


def compile_for_many(study: Study, errors: StudyErrors) -> None:
    """Compile the solvers for a long schedule of members like that of a `study`, while its first is enumerated."""
    IN_BULK.set(True)  # for this thread alone
    scores, situation = _strengthened(study, errors)
    side_by_side(partial(_compile_probe, scores, situation), partial(compile_solvers, situation))


def _shipped_errors(study: Study) -> StudyErrors:
    return StudyErrors(study.file.model_copy(update={"uncertainty": None}), study.situation.model, Path())


def _strengthened(study: Study, errors: StudyErrors) -> tuple[Scores, Situation]:
    layouts, example = study.layouts[0], first_buildable(study.layouts[0])
    applied = errors.applied(example, errors.stage(example.member))
    layouts = replace(layouts, bare=replace(layouts.bare, error=applied.error, mode_errors=applied.mode_errors))
    scores = Scores(layouts, study.search_target, tuple(example.design_resistances()))
    return scores, _as_scored(example, scores)


def _as_scored(example: Situation, scores: Scores) -> Situation:
    return replace(scores.bare, member=example.member, check_loads=example.check_loads)


def _compile_probe(scores: Scores, situation: Situation) -> None:
    if not scores.aims:
        return
    random = sum(isinstance(each, Distribution) for each in situation.variables().values())
    scores.margins(np.zeros((len(situation.modes) + situation.fails_in_shear, random)), np.zeros(1, int))
