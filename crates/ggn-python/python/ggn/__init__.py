"""The fewest changes that satisfy a nonlinear model.

>>> import ggn
>>> result = ggn.solve(lambda x: [x[0] + x[1] ** 2 + x[2] - 4, x[0] * x[2] + x[1] - 2], [0, 0, 0])
>>> result.support
[1]

`ggn.repair` relaxes the fewest constraints, `ggn.fit` takes noisy data, and `ggn.sweep` runs a study of methods on random problems.
`ggn.pyomo` takes Pyomo models, `ggn.families` has test problems, and `ggn.worker` serves a baseline to sweeps.
"""

import importlib
from types import ModuleType

from . import families
from ._explanation import Explanation, Member
from ._family import Problem
from ._files import Model, explain_file, fit_file, load, repair_file, solve_file
from ._fit import Fitted, Subset, fit
from ._native import VERSION as __version__
from ._result import Iterate, Result, Status
from ._solve import repair, solve
from ._study import Study, plot
from ._sweep import sweep
from ._task import Group

__all__ = [
    "Explanation",
    "Fitted",
    "Group",
    "Iterate",
    "Member",
    "Model",
    "Problem",
    "Result",
    "Status",
    "Study",
    "Subset",
    "__version__",
    "explain_file",
    "families",
    "fit",
    "fit_file",
    "load",
    "plot",
    "repair",
    "repair_file",
    "solve",
    "solve_file",
    "sweep",
]


def __getattr__(name: str) -> ModuleType:
    # These are slow to import, and Pyomo and scikit-learn are optional.
    if name in ("pyomo", "sklearn", "worker"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'ggn' has no attribute '{name}'")
