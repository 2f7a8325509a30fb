"""Telling that a user's function is unchanged without tracing it, where all that it can reach is plain.

Plain are numbers, words and arrays, lists and dicts of them, soffit's distributions, the mathematics of `jax.numpy`,
NumPy and `math`, and other functions that reach nothing else. Whatever is not listed here counts as not plain.
"""

import builtins
import dis
import math
from collections.abc import Hashable
from functools import lru_cache, partial
from types import CodeType, FunctionType, ModuleType

import jax.numpy as jnp
import numpy as np

from ..distributions.distribution import Distribution

_MOST_PARTS, _MOST_NUMBERS = 2000, 100_000  # beyond which tracing is as quick
_SCALARS = (type(None), type(Ellipsis), bool, int, float, complex, str, range)
_BUILTINS = (abs, all, any, bool, dict, enumerate, float, int, len, list, map, max, min, pow, range, reversed, round)
_OF_NUMPY = (np.arange, np.array, np.asarray, np.interp, np.linspace, np.ones, np.prod, np.sum, np.zeros)
_WITH_FILES = ("load", "save", "savez", "fromfile")
# By identity, so that a function put in the place of one is not among them. Identities differ between processes, so
# the name is in lower case, which keeps it out of the keys of stored work.
_mathematics = {
    id(each): each
    for each in (
        *(*_BUILTINS, sorted, sum, tuple, zip, *_OF_NUMPY),
        *(x for x in vars(np).values() if type(x) is np.ufunc),
        *(x for x in vars(math).values() if type(x) is type(math.sin)),
        *(
            x
            for name, x in vars(jnp).items()
            if callable(x) and name not in _WITH_FILES and str(getattr(x, "__module__", "")).startswith("jax.")
        ),
    )
}
_MODULES = (jnp, np, math)


class _NotPlainError(Exception):
    """Something was met that may change unseen."""


def state_of(function: object) -> Hashable | None:
    """All that a `function` can read, as a value that is equal only where that is. None if some of it is not plain."""
    walk = _Walk()
    try:
        return walk.state(function), walk.of_modules()
    except (_NotPlainError, RecursionError):
        return None


class _Walk:
    """What has been met on the way through a function's code, its closure and its globals."""

    def __init__(self) -> None:
        self._names, self._modules, self._parts = set[str](), set[ModuleType](), 0
        self._places: dict[int, tuple[int, object]] = {}  # by identity, with each kept alive

    def state(self, thing: object) -> Hashable:
        kind, self._parts = type(thing), self._parts + 1
        if self._parts > _MOST_PARTS:
            raise _NotPlainError
        if kind in _SCALARS:
            return repr(thing)
        if id(thing) in _mathematics:
            return id(thing)
        if kind is ModuleType and thing in _MODULES:
            self._modules.add(thing)
            return thing
        if kind is not tuple and id(thing) in self._places:  # it may hold itself, or be changed under another name
            return "met before", self._places[id(thing)][0]
        self._places.setdefault(id(thing), (len(self._places), thing))
        return kind, *self._contents(thing)

    def _contents(self, thing: object) -> list[Hashable]:
        match thing:
            case tuple() | list() if type(thing) in (tuple, list):
                return list(map(self.state, thing))
            case dict() if type(thing) is dict:
                return list(map(self.state, thing.items()))
            case partial() if type(thing) is partial and not vars(thing):
                return list(map(self.state, (thing.func, thing.args, thing.keywords)))
            case FunctionType() if not vars(thing):
                return self._of_function(thing)
            case Distribution() if type(thing).__module__.startswith(Distribution.__module__.rpartition(".")[0]):
                return [self.state(vars(thing))]
            case np.ndarray() | np.generic() if type(thing).__module__ == "numpy":
                if thing.dtype.kind in "biuf" and thing.size <= _MOST_NUMBERS:
                    # A trace may share an array's memory, so an equal array elsewhere does not vouch for it.
                    place = (thing.ctypes.data, thing.strides) if isinstance(thing, np.ndarray) else None
                    return [thing.dtype.str, thing.shape, thing.tobytes(), place]
        raise _NotPlainError

    def _of_function(self, function: FunctionType) -> list[Hashable]:
        global_names, attributes = _names_in(function.__code__)
        self._names |= attributes
        try:
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            read = [function.__globals__[x] if x in function.__globals__ else vars(builtins)[x] for x in global_names]
        except (ValueError, KeyError):  # it has no value yet
            raise _NotPlainError from None
        return [function.__code__, *map(self.state, (function.__defaults__, function.__kwdefaults__, *cells, *read))]

    def of_modules(self) -> Hashable:
        """A module may be passed from one function to another, so any attribute that any of them names counts."""
        named = [(module, name) for module in _MODULES if module in self._modules for name in sorted(self._names)]
        found = [(name, vars(module)[name]) for module, name in named if name in vars(module)]
        # NumPy imports these on first use, so they may not be among its names yet.
        if any(name in dir(module) for module, name in named if name not in vars(module)):
            raise _NotPlainError
        if not all(type(each) in _SCALARS or id(each) in _mathematics for _, each in found):
            raise _NotPlainError
        return tuple((name, self.state(each)) for name, each in found)


@lru_cache(maxsize=256)
def _names_in(code: CodeType) -> tuple[tuple[str, ...], frozenset[str]]:
    """The globals and the attributes that some `code` reads. It must import nothing, and set neither."""
    global_names, attributes = set[str](), set[str]()
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            global_names.add(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and not step.argval.startswith("_"):
            attributes.add(step.argval)
        elif step.opcode in dis.hasname or step.opname == "LOAD_BUILD_CLASS":
            raise _NotPlainError
    for inner_globals, inner_attributes in map(_names_in, (x for x in code.co_consts if type(x) is CodeType)):
        global_names.update(inner_globals)
        attributes |= inner_attributes
    return tuple(sorted(global_names)), frozenset(attributes)
