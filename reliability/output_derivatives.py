"""Derivatives and elasticities of any function at one point."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from .distribution import Distribution
from .grid import Grid, as_parameter
from .limit_states import LimitState, evaluate


def elasticities(function: LimitState, variables: Mapping[str, Any]) -> xr.Dataset:
    """The function's `value`, and over `variable` its `derivative` and `elasticity`: the % that it gains for 1 % more.

    A distribution stands for its mean; `point` holds the values used. Where the value is zero, elasticities are NaN.
    """
    if not isinstance(variables, Mapping) or not variables:
        raise ValueError("variables must be a dict from names to numbers or distributions")
    means = {name: each.mean if isinstance(each, Distribution) else each for name, each in variables.items()}
    grid, names = Grid([as_parameter(f"variable {name}", each) for name, each in means.items()]), list(means)
    points = np.stack([np.broadcast_to(column, grid.size) for column in grid.columns], axis=1)

    def output(point: Array) -> Array:
        scales = jax.lax.stop_gradient(jnp.where(point == 0, 1.0, abs(point)))
        return evaluate(function, *(dict(zip(names, each, strict=True)) for each in (point, scales)))

    try:
        value, slopes = map(np.asarray, jax.jit(jax.vmap(jax.value_and_grad(output)))(points))
    except jax.errors.JAXTypeError as error:
        raise ValueError("JAX cannot trace this function; write it with jax.numpy, or wrap it in BlackBox") from error
    with np.errstate(all="ignore"):
        relative = slopes * points / np.where(value == 0, np.nan, value)[:, None]
    inner = {"point": points, "derivative": slopes, "elasticity": relative}
    fields = {name: grid.label(each, "variable") for name, each in inner.items()}
    return grid.dataset({"value": grid.label(value), **fields}, variable=names)
