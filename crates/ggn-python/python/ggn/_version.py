"""Tells when a user's function has changed: its code, or anything that it uses."""

import dis
import hashlib
import importlib.util
import inspect
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

PLAIN = (type(None), type(...), bool, int, float, complex, str, range)
# With these, a function can reach a name that its code does not spell out.
DYNAMIC = {"getattr", "vars", "eval"}

# A function may keep counts or caches. Its digest after a sweep therefore stands for the one that it had before.
_earlier: dict[str, str] = {}


def version(function: Callable[..., Any]) -> str:
    """SOURCE+ALL. The first part, of its own text, is what older folders have."""
    try:
        source = _hashed(inspect.getsource(function).encode())
    except (OSError, TypeError):
        source = ""
    return f"{source}+{_digest(function)}"


@contextmanager
def running(functions: Iterable[Callable[..., Any]]) -> Iterator[None]:
    """What the functions do to themselves within this is no edit."""
    before = [(function, _digest(function)) for function in functions]
    try:
        yield
    finally:
        for function, digest in before:
            _earlier.setdefault(_Walk(function).of(function), digest)


def _digest(function: Callable[..., Any]) -> str:
    digest = _Walk(function).of(function)
    return _earlier.get(digest, digest)


def _hashed(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


class _Walk:
    """It goes through the user's own code, and knows a library's by name. Comments and line numbers do not count."""

    def __init__(self, function: Any) -> None:
        while isinstance(function, partial):
            function = function.func
        # An installed package is the user's own if the function comes from it.
        self.package = _package(getattr(inspect.unwrap(function), "__module__", None))
        # Each value is kept, so that its id is not used again.
        self.seen: dict[int, tuple[Any, str]] = {}

    def of(self, value: Any) -> str:
        if type(value) in PLAIN:
            return repr(value)
        if id(value) not in self.seen:
            self.seen[id(value)] = (value, "itself")
            try:
                parts = [self.of(part) for part in self.parts(value)]
            except Exception:  # noqa: BLE001 - an open file or a lock has only its type
                parts = [type(value).__qualname__]
            self.seen[id(value)] = (value, _hashed(repr(parts).encode()))
        return self.seen[id(value)][1]

    def is_own(self, module: str | None, file: str | None) -> bool:
        if _package(module) == __package__ or _package(module) in sys.stdlib_module_names and not file:
            return False
        if "site-packages" in (file or "") or "dist-packages" in (file or ""):
            return _package(module) == self.package
        return not (file or "").startswith((sysconfig.get_path("stdlib"), "<frozen"))

    def parts(self, value: Any) -> Iterable[Any]:
        """What the value's digest is made of."""
        if type(value) in (list, tuple):
            return [type(value).__name__, *value]
        if type(value) is dict:
            return ["dict", *value.items()]
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value))
        if isinstance(value, bytes):
            return [_hashed(value)]
        if type(value) is np.ndarray or isinstance(value, np.generic):
            return [
                str(value.dtype),
                value.shape,
                value.tolist() if value.dtype.hasobject else value.tobytes(),
            ]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_argcount]
        if isinstance(value, FunctionType) and self.is_own(value.__module__, value.__code__.co_filename):
            return self.parts_of_function(value)
        if isinstance(value, ModuleType):
            return self.parts_of_module(value, None)
        if isinstance(value, type):
            return self.parts_of_class(value)
        if isinstance(value, property):
            return [value.fget, value.fset]
        if hasattr(value, "__wrapped__") and not inspect.ismethod(value):
            is_own = self.is_own(type(value).__module__, self.file_of(type(value).__module__))
            return [value.__wrapped__, *([type(value), vars(value)] if is_own else [])]
        if isinstance(value, FunctionType):
            return [_package(value.__module__), value.__qualname__]
        # As pickle would save it.
        recipe = value.__reduce_ex__(4)
        if isinstance(recipe, str):
            return [recipe]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]

    @staticmethod
    def file_of(module: str) -> str | None:
        return getattr(sys.modules.get(module), "__file__", None)

    def parts_of_class(self, kind: type) -> list[Any]:
        if not self.is_own(kind.__module__, self.file_of(kind.__module__)):
            return [_package(kind.__module__), kind.__qualname__]
        members = [
            (name, member) for name, member in vars(kind).items() if callable(member) or name[:2] != "__"
        ]
        return [*kind.__bases__, *members]

    def parts_of_module(
        self, module: ModuleType, names: set[str] | None, above: tuple[ModuleType, ...] = ()
    ) -> list[Any]:
        """Its members that have these `names`, or all."""
        if module in above or not self.is_own(module.__name__, getattr(module, "__file__", None)):
            return [module.__name__]
        members = sorted(
            name for name in vars(module) if name[:2] != "__" and (names is None or name in names)
        )
        return [(name, self.used(vars(module)[name], names, (*above, module))) for name in members]

    def used(self, value: Any, names: set[str] | None, above: tuple[ModuleType, ...] = ()) -> Any:
        """As much of the value as code with these `names` can use."""
        return self.parts_of_module(value, names, above) if isinstance(value, ModuleType) else value

    def parts_of_function(self, function: FunctionType) -> list[Any]:
        codes = list(_codes(function.__code__))
        spelled = {name for code in codes for name in code.co_names}
        names = None if spelled & DYNAMIC else spelled
        values: list[Any] = [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            vars(function),
        ]
        for cell in function.__closure__ or ():
            # One that is not set yet has nothing.
            with suppress(ValueError):
                values.append(cell.cell_contents)
        for code in codes:
            instructions = list(dis.get_instructions(code))
            for place, instruction in enumerate(instructions):
                if (
                    instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
                    and instruction.argval in function.__globals__
                ):
                    values.append(function.__globals__[instruction.argval])
                if instruction.opname == "IMPORT_NAME":
                    level, members = (before.argval for before in instructions[place - 2 : place])
                    values += self.imported(instruction.argval, function.__globals__, members, level)
        return [self.used(value, names) for value in values]

    def imported(self, name: str, scope: dict[str, Any], members: Any, level: Any) -> list[ModuleType]:
        """What an `import` within a function gets, if that is the user's own."""
        try:
            top = _package(scope["__name__"] if level else name)
            spec = importlib.util.find_spec(top)
            if spec is None or not self.is_own(top, spec.origin if spec.has_location else None):
                return []
            return [importlib.__import__(name, scope, None, members or (), level)]
        except (ImportError, TypeError, ValueError):
            return []
