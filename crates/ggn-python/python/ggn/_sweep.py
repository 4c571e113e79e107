"""`ggn.sweep`."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native, _toml, _version
from ._blocks import PatternGrew
from ._family import Problem
from ._job import Job
from ._processes import Processes
from ._study import Study, listed

if TYPE_CHECKING:
    from .worker import Solve

# Seconds between two lines of progress.
INTERVAL = 15


def sweep(
    definition: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    families: Mapping[str, Callable[..., Problem]] | None = None,
    methods: "Mapping[str, Solve] | None" = None,
    *,
    metrics: Mapping[str, Callable[..., float]] | None = None,
    recovered: Callable[..., bool] | None = None,
    workers: int | None = None,
    threads: int | None = None,
    shard: str | None = None,
    retry_failed: bool = False,
    redo: str | Iterable[str] = (),
) -> Study:
    """Computes the rows that the folder `out` lacks, and writes its tables and figures, as `ggn sweep` does.

    Rows that came from another version of one of these functions, or of anything that it uses, are computed again.

    An exception in a family, or Ctrl-C, ends the sweep and is raised again. One in a method fails that solve
    alone, and one in a metric leaves that row without its value. Finished rows are always kept.

    Args:
        definition: A TOML file, or a dict with its keys. A dict's `methods` are by default all of `methods`.
        out: The result folder.
        families: By name, each `make(unknowns, m, n, rng, **parameters)`, which returns a `Problem`. It must draw
            from the NumPy generator `rng` alone. The definition sets or sweeps its parameters.
        methods: By name, each `solve(instance)`, which gets a `ggn.worker.Instance` and returns x, or x and its
            iterations.
        metrics: By name, each `score(instance, x)`, which returns a number. Its instance has `planted` too.
        recovered: Likewise `rule(instance, x)`, which says whether a run has recovered, in place of ggn's rule.
        workers: The processes that run the solves. The rows are the same on any number.
        threads: In place of those. The default is 1 with functions of one's own, since Python runs one at a time, and
            else every core.
        shard: Runs only part I of K, written "I/K". A Slurm task takes this, and its `out`, from the variables
            GGN_SHARD and GGN_OUT.
        retry_failed: Runs again what has raised an exception or timed out.
        redo: The labels whose rows are computed again.
    """
    job = Job(None, "", dict(families or {}), dict(methods or {}), dict(metrics or {}), recovered)
    for name, function in job.named():
        if not callable(function):
            raise TypeError(f"`{name}` must be a function, not {type(function).__name__}")
    for name, count in [("workers", workers), ("threads", threads)]:
        if count is not None and count not in range(1, 1025):
            raise ValueError(f"`{name}` must be from 1 to 1024")
    if (workers or 1) > 1 and (threads or 1) > 1:
        raise ValueError("give `workers` or `threads`, not both")
    if shard is None and "GGN_SHARD" in os.environ:
        shard, out = os.environ["GGN_SHARD"], os.environ.get("GGN_OUT", out)
    if isinstance(definition, Mapping):
        every = {} if "methods" in definition or not job.methods else {"methods": list(job.methods)}
        job = replace(job, text=_toml.document({**definition, **every}))
    else:
        # So that a missing file raises what it usually does.
        os.stat(definition)
        job = replace(job, path=os.fspath(definition))

    processes = int(workers or 1) if job.named() else 1
    request = {
        "out": os.fspath(out),
        "threads": int(max(workers or 0, threads or 0)) or int(bool(job.named())),
        "shard": shard,
        "retry_failed": retry_failed,
        "redo": listed(redo),
        "warn": lambda text: warnings.warn(text.removeprefix("Warning: "), stacklevel=4),
        "progress": _Progress(),
    }
    try:
        table = _run(job, request, processes)
    except PatternGrew:
        job = replace(job, stays_sparse=False)
        table = _run(job, request | {"redo": []}, processes)
    return Study(Path(out), table, job)


def _run(job: Job, request: dict[str, Any], count: int) -> str:
    native = job.native(_version.version)
    with (
        _version.running(function for _, function in job.named()),
        closing(Processes(job, count)) if count > 1 else nullcontext() as processes,
    ):
        return _native.sweep(native, request | {"processes": processes})


class _Progress:
    def __init__(self) -> None:
        self.said = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() - self.said > INTERVAL:
            self.said = time.monotonic()
            print(f"{done} of {total} solves done", file=sys.stderr, flush=True)
