"""Turns a Python function into a method that `ggn sweep` can run.

This is scripts/ggn_worker.py, which `ggn examples` writes for those without the package, and so is built into the program.
"""

import linecache
from typing import TYPE_CHECKING

from ._native import WORKER as _SOURCE

if TYPE_CHECKING:
    from ggn_worker import *
else:
    # So that a traceback shows its lines.
    linecache.cache["<ggn.worker>"] = (len(_SOURCE), None, _SOURCE.splitlines(keepends=True), "<ggn.worker>")
    exec(compile(_SOURCE, "<ggn.worker>", "exec"))  # noqa: S102
