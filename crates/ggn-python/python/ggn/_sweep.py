"""`ggn.sweep` and `ggn.plot`."""

import csv
import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native, _own, _toml

if TYPE_CHECKING:
    from .worker import Solve

# Seconds between two lines of progress.
INTERVAL = 15


@dataclass(frozen=True, repr=False)
class Study:
    """A result folder. It prints as the table that `ggn sweep` shows."""

    folder: Path
    table: str

    def __repr__(self) -> str:
        return self.table.rstrip()

    def rows(self, name: str = "runs") -> list[dict[str, str]]:
        """The lines of runs.csv, or of "summary", "pairs" or "histories". `pandas.read_csv` reads them too."""
        with open(self.folder / f"{name}.csv", encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


def sweep(
    definition: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    families: Mapping[str, Callable[..., _own.Problem]] | None = None,
    methods: "Mapping[str, Solve] | None" = None,
    *,
    threads: int | None = None,
    shard: str | None = None,
    retry_failed: bool = False,
    redo: str | Iterable[str] = (),
) -> Study:
    """Computes the rows that the folder `out` lacks, and writes its tables and figures, as `ggn sweep` does.

    An exception in a family, or Ctrl-C, ends the sweep and is raised again. One in a method fails that solve
    alone. Finished rows are always kept.

    Args:
        definition: A TOML file, or a dict with its keys. A dict's `methods` are by default all of `methods`.
        out: The result folder.
        families: By name, each `make(unknowns, m, n, rng, **parameters)`, which returns a `Problem`. It must draw
            from the NumPy generator `rng` alone. The definition sets or sweeps its parameters.
        methods: By name, each `solve(instance)`, which gets a `ggn.worker.Instance` and returns x, or x and its
            iterations.
        threads: The default is 1 with functions of one's own, since Python runs one at a time, and else every core.
        shard: Runs only part I of K, written "I/K". A Slurm task takes this, and its `out`, from the variables
            GGN_SHARD and GGN_OUT.
        retry_failed: Runs again what has raised an exception or timed out.
        redo: The labels whose rows are computed again.
    """
    families, methods = dict(families or {}), dict(methods or {})
    for name, function in [*families.items(), *methods.items()]:
        if not callable(function):
            raise TypeError(f"`{name}` must be a function, not {type(function).__name__}")
    if threads is not None and not 1 <= threads <= 1024:
        raise ValueError("`threads` must be from 1 to 1024")
    if shard is None and "GGN_SHARD" in os.environ:
        shard, out = os.environ["GGN_SHARD"], os.environ.get("GGN_OUT", out)
    if isinstance(definition, Mapping):
        listed = {} if "methods" in definition or not methods else {"methods": list(methods)}
        path, text = None, _toml.document({**definition, **listed})
    else:
        # So that a missing file raises what it usually does.
        os.stat(definition)
        path, text = os.fspath(definition), ""

    def bind(name: str, parameters: str) -> Callable[..., Any]:
        return _own.bind(name, families[name], json.loads(parameters))

    request = {
        "path": path,
        "text": text,
        "out": os.fspath(out),
        "families": {
            name: (_own.signature(make), _own.version(make), partial(bind, name))
            for name, make in families.items()
        },
        "methods": {name: (_own.version(solve), _own.Method(solve)) for name, solve in methods.items()},
        "threads": threads or int(bool(families or methods)),
        "shard": shard,
        "retry_failed": retry_failed,
        "redo": _listed(redo),
        "warn": lambda text: warnings.warn(text.removeprefix("Warning: "), stacklevel=3),
        "progress": _Progress(),
    }
    return Study(Path(out), _native.sweep(request))


def plot(
    folder: str | os.PathLike[str],
    x: str | None = None,
    methods: str | Iterable[str] = (),
    formats: str | Iterable[str] = (),
) -> Study:
    """Makes a folder's tables and figures anew, as `ggn plot` does.

    Args:
        folder: The result folder.
        x: The swept quantity along the x axis. The default is the one with the most values.
        methods: The labels to draw. The default is all.
        formats: Any of "png", "svg" and "pdf". The default is all.
    """
    return Study(Path(folder), _native.plot(os.fspath(folder), x, _listed(methods), _listed(formats)))


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


class _Progress:
    def __init__(self) -> None:
        self.said = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() - self.said > INTERVAL:
            self.said = time.monotonic()
            print(f"{done} of {total} solves done", file=sys.stderr, flush=True)
