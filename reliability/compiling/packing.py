"""Many numbers as one argument of a kernel, which copies each of its arguments anew in every call."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

Tree = TypeVar("Tree")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed(Generic[Tree]):
    """A pytree with its single `numbers` in one vector, and its `arrays` beside that."""

    numbers: Any
    arrays: list[Any]
    structure: Any = field(metadata={"static": True})
    is_array: tuple[bool, ...] = field(metadata={"static": True})

    def opened(self) -> Tree:
        """The pytree again, inside a kernel."""
        numbers, arrays = iter(jnp.unstack(self.numbers)), iter(self.arrays)
        return jax.tree.unflatten(self.structure, [next(arrays if each else numbers) for each in self.is_array])


def packed(tree: Tree) -> Packed[Tree]:
    """A `tree` of numbers and arrays, all as floats."""
    leaves, structure = jax.tree.flatten(tree)
    is_array = tuple(getattr(leaf, "ndim", 0) > 0 for leaf in leaves)
    numbers = np.array([leaf for leaf, each in zip(leaves, is_array, strict=True) if not each], float)
    arrays = [np.asarray(leaf, float) for leaf, each in zip(leaves, is_array, strict=True) if each]
    return Packed(numbers, arrays, structure, is_array)
