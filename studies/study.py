"""A study file read against its model: the member, its loads and variables, and the layouts to search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..models import Model, get_model
from ..models.inputs import suggestion
from ..models.model import LOADS
from ..optimise.layouts import Layouts
from ..optimise.situation import Situation
from ..reliability.factors import with_load_factors
from ..reliability.load_formats import FORMATS, factor_names
from .errors import InputError, located
from .products import Supplies, read_supplies
from .study_format import StudyFile
from .study_layouts import layouts_of
from .study_variables import correlation_of, load_effects, scatter_of
from .tables import stated_value
from .units import load_effect


@dataclass(frozen=True)
class Study:
    file: StudyFile
    folder: Path  # to which its paths are relative
    situation: Situation  # without the model error
    supplies: Supplies | None
    layouts: list[Layouts]  # of each technique that is searched

    @property
    def loaded(self) -> bool:
        return self.file.loads.permanent is not None

    @property
    def target(self) -> float:
        return self.file.target.index if self.file.target else math.nan

    @property
    def search_target(self) -> float:
        stated = self.file.search.constraints if self.file.search else None
        return self.target if "beta" in (stated or ["beta"]) else math.nan


def supplies_of(file: StudyFile, folder: Path) -> Supplies | None:
    return None if file.search is None else read_supplies(file.search, folder)


def with_values(file: StudyFile, values: Mapping[str, Any]) -> StudyFile:
    """With other inputs and loads, written as in the file."""
    loads = {name: value for name, value in values.items() if name in (*LOADS, "at_bonding")}
    member = {**file.member, **{name: value for name, value in values.items() if name not in loads}}
    return file.model_copy(update={"member": member, "loads": file.loads.model_copy(update=loads)})


def interpret(file: StudyFile, folder: Path, supplies: Supplies | None) -> Study:
    """It reads no file."""
    with located("model"):
        model = get_model(file.model)
    _check_stages(file)
    member = _member(file, model)
    loads = _loads(file, model, member)
    _check_member(file, model, member, loads)
    scatter = scatter_of(file, model, {**member, **loads})
    situation = Situation(
        model,
        member,
        loads,
        *_load_format(file, model),
        _factors(file, model),
        scatter,
        correlation=correlation_of(file, scatter),
    )
    layouts = [] if file.search is None or supplies is None else layouts_of(file.search, supplies, situation)
    return Study(file, folder, situation, supplies, layouts)


def _check_stages(file: StudyFile) -> None:
    search = file.search
    needs_target = {"factors": file.factors, "search.constraints": search and "beta" in (search.constraints or ())}
    needs_scatter = {"factors": file.factors, "sensitivity": file.sensitivity, "search": search and file.target}
    needs_loads = {"search": search}
    for stage in (name for name, wanted in needs_target.items() if wanted and file.target is None):
        raise InputError(f"{stage}: this needs a target; add [target] with beta = 3.8, say")
    for stage in (name for name, wanted in needs_loads.items() if wanted and file.loads.permanent is None):
        raise InputError(f"{stage}: this needs loads; add permanent and variable to [loads]")
    for stage in (name for name, wanted in needs_scatter.items() if wanted and not is_probabilistic(file)):
        raise InputError(f"{stage}: nothing is stated to be random; add [variables]")
    if search and search.pareto and (file.target is None or "beta" not in (search.constraints or ["beta"])):
        raise InputError("search.pareto: the front needs a search with a target β; add [target]")


def is_probabilistic(file: StudyFile) -> bool:
    return bool(file.statistics != "none" or file.variables or file.uncertainty)


def _load_format(file: StudyFile, model: Model) -> tuple[str, dict[str, float]]:
    """Without a format, the model's code gives it."""
    given = file.loads.model_dump(exclude_none=True, exclude={*LOADS, "at_bonding", "format"})
    own = {f"gamma_{name}": factor for name, factor in zip(LOADS, model.load_factors, strict=True)}
    name: str | None = file.loads.format
    name = name or next(
        (key for key, each in FORMATS.items() if (own | given).items() & each.factors.items() >= own.items()), None
    )
    if name is None:
        name, given = "en1990_6.10", own | given
    for key in given.keys() - factor_names(name):
        owner = next(each for each in FORMATS if key in factor_names(each))
        raise InputError(f'loads.{key}: this belongs to format = "{owner}"; set that, or remove it')
    return name, with_load_factors(name, given, file.factors.fit if file.factors else ())


def _member(file: StudyFile, model: Model) -> dict[str, Any]:
    known, member = {**model._family.description, **model.inputs}, {}
    for name, value in file.member.items():
        with located(f"member.{name}"):
            if name in model.factors:
                raise ValueError("a partial factor belongs in [design]")
            if name not in known:
                raise ValueError(f"unknown key; {suggestion(name, known)}")
            member[name] = stated_value(value, known[name])
    if file.loads.at_bonding is not None:
        with located("loads.at_bonding"):
            if "M_bonding" not in model.inputs or "M_bonding" in member:
                raise ValueError(f"{model.name} does not take this, or has it as M_bonding already; remove it")
            member["M_bonding"] = load_effect(file.loads.at_bonding, load_effects(model, member))
    return member


def _loads(file: StudyFile, model: Model, member: dict[str, Any]) -> dict[str, float]:
    loads = dict.fromkeys(LOADS, 0.0)
    if file.loads.permanent is None and file.loads.variable is None:
        return loads
    for name in LOADS:
        with located(f"loads.{name}"):
            if getattr(file.loads, name) is None:
                raise ValueError("missing; write zero, with its unit, for a load that is absent")
            loads[name] = load_effect(getattr(file.loads, name), load_effects(model, member))
    if sum(loads.values()) < model._family.result.plausible[0] / 10:
        raise InputError("loads: permanent and variable are next to nothing; check their values and units")
    return loads


def _check_member(file: StudyFile, model: Model, member: dict[str, Any], loads: dict[str, float]) -> None:
    known, loaded = model._accepted, {**member, **(loads if any(loads.values()) else {})}
    with np.errstate(all="ignore"):
        for rule in model._all_rules(model._member(loaded)):
            if rule.broken:
                name = rule.message.split()[0].rstrip(":")
                given = f" (got {file.member[name]!r})" if name in file.member else ""
                raise InputError(f"member{'.' + name if name in known else ''}: {rule.message}{given}")
    if not 0 < float(model(**member).governing) < math.inf:
        raise InputError(f"member: {model.name} gives it no positive resistance; check the values and their units")


def _factors(file: StudyFile, model: Model) -> dict[str, float]:
    for name in file.design.keys() - model.factors.keys():
        raise InputError(f"design: {model.name} has no factor {name}; use one of {', '.join(model.factors)}")
    return {**model.factors, **file.design}
