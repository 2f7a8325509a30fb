"""Structural reliability for any limit state: distributions, FORM, SORM, simulation and sensitivity."""

from .black_box import BlackBox
from .calibration import fit_model_error
from .combinations import convert_period, turkstra
from .derived import Maximum, Truncated
from .factors import fit_factors
from .families import Beta, Exponential, Gamma, Gumbel, Lognormal, Normal, StudentT, Uniform, Weibull
from .first_order import form
from .limit_states import ParallelSystem, SeriesSystem
from .local_sensitivity import sensitivity
from .model_error import ModelError
from .output_derivatives import elasticities
from .problem import Problem
from .runtime import configure_jax as _configure_jax
from .screening import derivative_bounds, morris
from .second_order import sorm
from .shapley_effects import shapley
from .simulation import failure_probability, importance_sampling, monte_carlo, subset_simulation
from .traced_index import reliability_index
from .variance_shares import sobol

__all__ = [
    "Beta",
    "BlackBox",
    "Exponential",
    "Gamma",
    "Gumbel",
    "Lognormal",
    "Maximum",
    "ModelError",
    "Normal",
    "ParallelSystem",
    "Problem",
    "SeriesSystem",
    "StudentT",
    "Truncated",
    "Uniform",
    "Weibull",
    "convert_period",
    "derivative_bounds",
    "elasticities",
    "failure_probability",
    "fit_factors",
    "fit_model_error",
    "form",
    "importance_sampling",
    "monte_carlo",
    "morris",
    "reliability_index",
    "sensitivity",
    "shapley",
    "sobol",
    "sorm",
    "subset_simulation",
    "turkstra",
]

_configure_jax()
