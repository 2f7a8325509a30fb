"""A study file read against its model: the member, its loads and variables, and the layouts to search."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..models import Model, get_model
from ..models.inputs import suggestion
from ..models.model import LOADS
from ..optimise.punching_layouts import Layouts, Sheet, default_choices
from ..optimise.situation import Situation
from ..reliability.factors import with_load_factors
from ..reliability.load_formats import FORMATS, factor_names
from .errors import InputError, located
from .study_format import Search, StudyFile
from .study_variables import correlation_of, load_effects, scatter_of
from .tables import stated_value
from .units import load_effect

_SEARCHED = (
    "technique",
    "pattern",
    "holes",
    "holes_outer",
    "arm_width",
    "n_perimeters",
    "s0",
    "sr",
    "Asw",
    "Ef",
    "u_out",
)
_MOST_LAYOUTS = 10**9


@dataclass(frozen=True)
class Study:
    file: StudyFile
    folder: Path  # to which its paths are relative
    situation: Situation  # without the model error
    layouts: Layouts | None

    @property
    def loaded(self) -> bool:
        return self.file.loads.permanent is not None

    @property
    def target(self) -> float:
        return self.file.target.index if self.file.target else math.nan


def interpret(file: StudyFile, folder: Path) -> Study:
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
    return Study(file, folder, situation, None if file.search is None else _layouts(file.search, situation))


def _check_stages(file: StudyFile) -> None:
    for stage in ("factors", "search", "sensitivity"):
        if getattr(file, stage) is None:
            continue
        if stage != "sensitivity" and file.target is None:
            raise InputError(f"{stage}: this needs a target; add [target] with beta = 3.8, say")
        if stage != "factors" and file.loads.permanent is None:
            raise InputError(f"{stage}: this needs loads; add permanent and variable to [loads]")
        if not is_probabilistic(file):
            raise InputError(f"{stage}: nothing is stated to be random; add [variables]")


def is_probabilistic(file: StudyFile) -> bool:
    return bool(file.statistics != "none" or file.variables or file.uncertainty)


def _load_format(file: StudyFile, model: Model) -> tuple[str, dict[str, float]]:
    """Without a format, the model's code gives it."""
    given = file.loads.model_dump(exclude_none=True, exclude={*LOADS, "at_bonding", "format"})
    own = {f"gamma_{name}": factor for name, factor in zip(LOADS, model.load_factors, strict=True)}
    name = file.loads.format or next(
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
    if file.loads.permanent is None:
        return loads
    for name in LOADS:
        with located(f"loads.{name}"):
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


def _layouts(search: Search, bare: Situation) -> Layouts:
    member = bare.member
    if "n_perimeters" not in bare.model.inputs:
        raise InputError("search: only punching layouts are searched; state the strengthening in [member] to assess it")
    for name in (each for each in _SEARCHED if each in member):
        raise InputError(f"member.{name}: the search chooses this; remove it, or remove [search] to assess this layout")
    if member.get("position", "interior") != "interior":
        raise InputError("search: only interior columns are searched; state a layout in [member] to assess it")
    if "h" not in member:
        raise InputError("member.h: the search needs the thickness for the length of the strips; add it")
    sheet, strain = search.sheet, member.get("eps_fe", bare.model.inputs["eps_fe"].default)
    low, high = bare.model.inputs["Ef"].plausible
    if not low <= sheet.modulus <= high:
        raise InputError(f"search.sheet.modulus: this lies outside {low / 1e3:g} to {high / 1e3:g} GPa; check its unit")
    if strain * sheet.modulus > sheet.strength:
        remedy = "check both, or lower eps_fe in [member]"
        raise InputError(
            f"search.sheet.strength: the sheet would break before the effective strain of {strain:g}; {remedy}"
        )
    choices = {
        name: sorted(set(getattr(search, name) or usual)) for name, usual in default_choices(member["d"]).items()
    }
    if math.prod(map(len, choices.values())) > _MOST_LAYOUTS:
        raise InputError(f"search: the lists make more than {_MOST_LAYOUTS:,} layouts; shorten them")
    sided = member.get("shape") != "circular" and any(holes % 4 == 0 for holes in choices["holes"])
    if "ring" not in choices["pattern"] and not sided:
        raise InputError("search.pattern: a cross or star needs a rectangular column and holes in fours; add ring")
    return Layouts(bare, Sheet(sheet.thickness, sheet.modulus, sheet.strip_width), choices)
