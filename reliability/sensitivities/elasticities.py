"""Derivatives and elasticities of any function at one point."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from ..compiling.kernels import kernel_for
from ..distributions.distribution import Distribution
from ..distributions.tabulated import with_own_distributions
from ..exceptions import ProblemError
from ..numeric.grid import Grid, Parameter, as_parameter
from ..problems.compiled_problem import fixed_scale
from ..problems.gates import Gate
from ..problems.limit_states import LimitState, gate_of, refuse_misspelt
from ..problems.modes import modes_of, programs_of
from ..programs.calls import Ledger
from ..tracing.branches import Branched


def elasticities(function: LimitState, variables: Mapping[str, Distribution | Parameter]) -> xr.Dataset:
    """Differentiate a function by each of its variables, at one point.

    Args:
        function: Written with `jax.numpy`, or a `BlackBox`. It is called by keyword and returns one number.
        variables: The point, by name. A distribution stands for its mean, and a `DataArray` spans a grid.

    Returns:
        The function's `value`, and over `variable`: the `point` used, the `derivative`, and the `elasticity`, which is
        the percentage that the value gains for 1 % more. Where the value is zero, elasticities are NaN.
    """
    if not isinstance(variables, Mapping) or not variables:
        raise ProblemError("variables must be a dict from names to numbers or distributions")
    means = {
        name: x.mean if isinstance(x, Distribution) else x for name, x in with_own_distributions(variables).items()
    }
    grid, names = Grid([as_parameter(f"variable {name}", each) for name, each in means.items()]), tuple(means)
    points = np.stack([np.broadcast_to(column, grid.size) for column in grid.columns], axis=1)
    refuse_misspelt(function, names)
    programs = programs_of(function, names, ledger := Ledger())
    modes, gate = modes_of(function, names, (False,) * len(names), programs), gate_of(function)
    output = _Output((modes.key, gate), gate, modes.functions)
    value, slopes = map(np.asarray, _with_slopes.light(output, modes.captured, points))
    ledger.raise_pending()
    for program in programs.values():
        program.calls.refuse_if_broken()
    with np.errstate(all="ignore"):
        relative = slopes * points / np.where(value == 0, np.nan, value)[:, None]
    inner = {"point": points, "derivative": slopes, "elasticity": relative}
    fields = {name: grid.label(each, "variable") for name, each in inner.items()}
    return grid.dataset({"value": grid.label(value), **fields}, variable=list(names))


@dataclass(frozen=True)
class _Output:
    cache_key: Hashable
    gate: Gate
    functions: list[Branched] = field(compare=False)


@kernel_for("output")
def _with_slopes(output: _Output, captured: list[list[Array]], points: Array) -> tuple[Array, Array]:
    def value(point: Array) -> Array:
        inputs = [*jnp.unstack(point), *jnp.unstack(jax.lax.stop_gradient(fixed_scale(point)))]
        return output.gate.margin([output.functions[i].inlined(captured[i], inputs) for i in output.gate.components])

    return jax.vmap(jax.value_and_grad(value))(points)
