"""The local search for a design point: the nearest point at which a constraint is at most zero.

A step is that of Hasofer, Lind, Rackwitz and Fiessler, with its tangential part divided by a secant estimate of the
curvature. It is shortened until a merit function falls. Only distances enter, so the limit state's scale does not.
Lanes lie along the last axis, where XLA vectorises best, and each pass evaluates the constraint exactly once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

UNFINISHED, CONVERGED, STALLED, NO_SLOPE = range(4)


class Descent(NamedTuple):
    """JAX arrays inside a kernel, and NumPy arrays between kernels."""

    u: Any
    normal: Any  # unit gradient of the constraint
    gap: Any  # distance to the tangent plane, positive before it
    outcome: Any
    nearest_beyond: Any  # least distance from the origin at which the constraint was seen to be negative
    nearest_undefined: Any  # likewise, NaN
    evaluations: Any


class Reading(NamedTuple):
    """A constraint at the last point that was tried, and the length of its gradient at the last that was accepted."""

    value: Any
    slope: Any


class _State(NamedTuple):
    u: Array
    normal: Array
    gap: Array
    outcome: Array
    nearest_beyond: Array
    nearest_undefined: Array
    evaluations: Array
    value: Array
    slope: Array
    curvature: Array
    fraction: Array
    least_residual: Array
    passes: Array


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=0)


def descend(
    constraint: Callable[[Array], tuple[Array, Array]],
    start: Array,
    steps: Array | int,
    tolerance: Array | float,
    horizon: Array,
    depth: Array | float,
) -> tuple[Descent, Reading]:
    """Search from each column of `start`. `constraint` gives values and gradients; a NaN column is an idle lane.

    The farther a lane's tangent plane lies beyond its `horizon`, the less precisely it is solved. With a `depth`
    above zero, a lane never leaves the failure domain, and aims that far inside it: outside, another mode may govern.
    The first of the `steps` only reads the constraint at the start.
    """

    def once(lanes: Array) -> Array:
        """The same values. XLA would work them out anew for each variable, unless a branch stands in its way."""
        return lax.cond(steps > 0, lambda: lanes, lambda: jnp.zeros_like(lanes))

    def advance(state: _State) -> _State:
        u, normal, gap = state.u, state.normal, state.gap
        first, active = state.passes == 0, state.outcome == UNFINISHED
        along, radius = _dot(u, normal), jnp.sqrt(_dot(u, u))
        # Behind a band of failure the tangent plane leaves the origin on the failing side: head for the origin.
        direction = jnp.where(gap >= along, (along * normal - u) / state.curvature - gap * normal, -u)
        length = jnp.sqrt(_dot(direction, direction))
        fraction = once(jnp.where(first, 0.0, state.fraction * jnp.minimum(1, (5 + radius) / length)))
        step = fraction * direction
        trial = u + step

        value, gradient = constraint(jnp.where(active, trial, jnp.nan))
        slope = jnp.sqrt(_dot(gradient, gradient))
        new_normal, new_gap = gradient / slope, value / slope + depth
        new_radius, multiplier = jnp.sqrt(_dot(trial, trial)), jnp.maximum(-_dot(trial, new_normal), 0)
        misalignment = trial + multiplier * new_normal
        residual = jnp.sqrt(_dot(misalignment, misalignment) + new_gap**2)

        penalty = 2 * jnp.maximum(gap - along, radius)
        promised = _dot(u, step) - fraction * penalty * jnp.maximum(gap, 0)
        violation = jnp.maximum(value / state.slope + depth, 0)
        gained = (new_radius**2 - radius**2) / 2 + penalty * (violation - jnp.maximum(gap, 0))
        # Close to the answer a good step can raise the merit (the Maratos effect), so a much smaller residual will do.
        better = (gained <= 1e-4 * promised) | ((residual < state.least_residual / 2) & (residual < 0.1))
        accepted = active & jnp.isfinite(residual) & jnp.isfinite(slope) & (first | better)
        accepted = once(accepted & ((value < 0) | (depth == 0)))

        sideways = step - _dot(step, new_normal) * new_normal
        travelled = _dot(sideways, sideways)
        secant = 1 - multiplier * state.slope / slope * _dot(sideways, normal) / travelled
        measured = travelled > 0.5 * _dot(step, step)
        curvature = jnp.where(measured, jnp.where(secant > 0, jnp.clip(secant, 0.01, 1e4), 0.5), state.curvature)

        outcome = jnp.where(first, NO_SLOPE, jnp.where(state.fraction < 1e-6, STALLED, UNFINISHED))
        allowed = tolerance + jnp.maximum(new_gap + multiplier - horizon, 0) / 4
        outcome = jnp.where(accepted, jnp.where(residual < allowed, CONVERGED, UNFINISHED), outcome)
        return _State(
            u=jnp.where(accepted, trial, u),
            normal=jnp.where(accepted, new_normal, normal),
            gap=jnp.where(accepted, new_gap, gap),
            outcome=jnp.where(active, outcome, state.outcome),
            nearest_beyond=jnp.minimum(state.nearest_beyond, jnp.where(active & (value < 0), new_radius, jnp.inf)),
            nearest_undefined=jnp.fmin(
                state.nearest_undefined, jnp.where(active & (value != value), new_radius, jnp.inf)
            ),
            evaluations=state.evaluations + active,
            value=jnp.where(active, value, state.value),
            slope=jnp.where(accepted, slope, state.slope),
            curvature=jnp.where(accepted, once(curvature), state.curvature),
            fraction=jnp.where(accepted, jnp.minimum(4 * state.fraction, 1), 0.4 * state.fraction),
            least_residual=jnp.where(accepted, jnp.minimum(residual, state.least_residual), state.least_residual),
            passes=state.passes + 1,
        )

    ones = jnp.ones(start.shape[1:])
    outcome = jnp.where(jnp.isnan(start[0]), NO_SLOPE, UNFINISHED)
    never = ones * jnp.inf
    unmoved = Descent(start, jnp.zeros_like(start), ones, outcome, never, never, 0 * ones)
    state = _State(
        *unmoved, ones * jnp.nan, slope=ones, curvature=ones, fraction=ones, least_residual=never, passes=jnp.array(0)
    )
    state = lax.while_loop(lambda state: (state.passes < steps) & (state.outcome == UNFINISHED).any(), advance, state)
    return Descent(*state[: len(unmoved)])._replace(gap=state.gap - depth), Reading(state.value, state.slope)
