"""The probability that any of two or three half-spaces fails, without a lattice.

Each plane is known by its β, which must be positive, and each pair by the cosine between their normals.
"""

from functools import cache

import numpy as np
import scipy

_NODES, _DEPTH = 48, 24.0  # of the path, which ends within exp(−depth) of the true cosines


def added_by_second(first: np.ndarray, second: np.ndarray, cosine: np.ndarray) -> np.ndarray:
    """The probability that the `second` plane fails and the `first` does not, by Owen's closed form."""
    cosine = np.clip(cosine, -1 + 1e-15, 1 - 1e-15)
    sine = np.sqrt((1 - cosine) * (1 + cosine))
    wedges = sum(scipy.special.owens_t(a, (b - cosine * a) / (a * sine)) for a, b in ((first, second), (second, first)))
    return np.maximum((scipy.special.ndtr(-second) - scipy.special.ndtr(-first)) / 2 + wedges, 0)


def union_of_three(beta: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """For each case, from `beta` as (case, 3) and `normals` as (case, 3, variable).

    One plane starts out independent of the most alike pair, and is turned until it lies as it should. By the identity
    of Plackett (1954), the probability that it stops adding on the way is an integral in one dimension.
    """
    opposite = np.einsum("cpv,cpv->cp", np.roll(normals, 1, axis=1), np.roll(normals, -1, axis=1))
    order = np.argsort(abs(opposite), axis=1)[:, ::-1]
    turned, second, third = np.take_along_axis(beta, order, 1).T[:, :, None]
    of_pair, to_third, to_second = (1 - 1e-12) * np.take_along_axis(opposite, order, 1).T[:, :, None]
    likelier, other = np.minimum(second, third), np.maximum(second, third)
    pair, alone = scipy.special.ndtr(-likelier) + added_by_second(likelier, other, of_pair), scipy.special.ndtr(-turned)
    path, weights = _path()
    rate = to_second * _on_edge(turned, second, third, path * to_second, path * to_third, of_pair)
    rate += to_third * _on_edge(turned, third, second, path * to_third, path * to_second, of_pair)
    return (pair + alone * (1 - pair))[:, 0] - rate @ weights


@cache
def _path() -> tuple[np.ndarray, np.ndarray]:
    """Nodes from 0 to 1 with their weights. They crowd towards 1, where nearly parallel planes change fast."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    share = (nodes + 1) / 2
    left = np.exp(-_DEPTH * share**2)
    return 1 - left, weights * _DEPTH * share * left


def _on_edge(a: np.ndarray, b: np.ndarray, c: np.ndarray, ab: np.ndarray, ac: np.ndarray, bc: np.ndarray) -> np.ndarray:
    """The density where the planes at `a` and `b` meet, times the chance that the one at `c` holds there."""
    square_sine = (1 - ab) * (1 + ab)
    offset, across = b - ab * a, bc - ab * ac
    mean, variance = ac * a + across * offset / square_sine, (1 - ac) * (1 + ac) - across**2 / square_sine
    density = np.exp(-(a**2 + offset**2 / square_sine) / 2) / (2 * np.pi * np.sqrt(square_sine))
    return density * scipy.special.ndtr((c - mean) / np.sqrt(np.maximum(variance, 1e-300)))
