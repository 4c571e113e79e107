"""Ipopt and SCIP on model files, through PyPI's casadi and pyscipopt.

Building a rival's problem and polishing its answer are not timed.
"""

import math
import time
from typing import Any

import casadi
import numpy as np
import pyscipopt
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from .model_reader import FLOATS, FUNCTIONS, Model

Vector = NDArray[np.float64]
# The reweightings of Candès, Wakin and Boyd. The best of all rounds counts.
ROUNDS = 6


class Smooth:
    """A model with its derivatives."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.x = casadi.SX.sym("x", len(model.variables))
        functions = {name: getattr(casadi, name) for name in FUNCTIONS} | {"abs": casadi.fabs}
        self.g = casadi.vertcat(*model.differences(casadi.vertsplit(self.x), functions))
        self.linearize = casadi.Function("linearize", [self.x], [self.g, casadi.jacobian(self.g, self.x)])
        self.start, self.low, self.high = np.array([(v.start, v.low, v.high) for v in model.variables]).T
        self.g_low, self.g_high = np.array([(c.low, c.high) for c in model.constraints]).T
        self.counted = np.array([v.counted for v in model.variables])

    def polished(self, rough: Vector, kept: NDArray[np.bool_]) -> list[float]:
        """x with only the `kept` moves, after Newton steps on those."""
        x = np.where(kept, rough, self.start).clip(self.low, self.high)
        for _ in range(20):
            values, jacobian = self.linearize(x)
            values, jacobian = values.full().ravel(), jacobian.sparse().tocsr()
            excess = values - values.clip(self.g_low, self.g_high)
            if (
                not (np.isfinite(values).all() and np.isfinite(jacobian.data).all())
                or abs(excess).max() < 1e-12
            ):
                break
            tight = np.minimum(values - self.g_low, self.g_high - values) < 1e-9
            inside = kept & (self.low < x) & (x < self.high)
            step = least_squares(jacobian[tight][:, inside], excess[tight])
            x[inside] -= step
            x = x.clip(self.low, self.high)
            if abs(step).max(initial=0) < 1e-13:
                break
        return list(x.tolist())

    def sparsest(self, points: list[Vector]) -> list[float] | None:
        """Tries each point without its smaller moves, by several thresholds, the fewest moves first."""
        candidates = {}
        for x in filter(lambda point: np.isfinite(point).all(), points):
            for threshold in (1e-3, 1e-5, 1e-7, 1e-10):
                kept = ~self.counted | (abs(x - self.start) > threshold * (1 + abs(self.start)))
                candidates[kept.tobytes()] = x, kept
        polished = (
            self.polished(*pair) for pair in sorted(candidates.values(), key=lambda pair: pair[1].sum())
        )
        return next((x for x in polished if math.isfinite(self.model.moves(x))), None)


def least_squares(matrix: Any, target: Vector) -> Any:
    rows, columns = matrix.shape
    if columns < 500:
        return np.linalg.lstsq(matrix.toarray(), target, rcond=1e-11)[0]
    damped = sparse.bmat([[sparse.eye(rows) * 1e-8, matrix], [matrix.T, sparse.eye(columns) * -1e-8]], "csc")
    return splu(damped).solve(np.pad(target, (0, columns)))[rows:]


def ipopt_solver(problem: dict[str, Any], limit: float) -> Any:
    settings = {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_wall_time": limit, "bound_relax_factor": 0}
    options: dict[str, Any] = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    options["ipopt"] = settings
    return casadi.nlpsol("rival", "ipopt", problem, options)


def ipopt(model: Model, limit: float) -> tuple[list[float] | None, float, bool]:
    """Reweighted l1. Returns the point, the seconds, and whether it is proved least."""
    smooth = Smooth(model)
    counted = np.flatnonzero(smooth.counted).tolist()
    rise, fall, weights = (casadi.SX.sym(name, len(counted)) for name in ("rise", "fall", "weights"))
    problem = {
        "x": casadi.vertcat(smooth.x, rise, fall),
        "p": weights,
        "f": casadi.dot(weights, rise + fall),
        "g": casadi.vertcat(smooth.g, smooth.x[counted] - smooth.start[counted] - rise + fall),
    }
    solver, zeros = ipopt_solver(problem, limit), np.zeros(len(counted))
    bounds = {
        "lbx": np.concatenate([smooth.low, zeros, zeros]),
        "ubx": np.concatenate([smooth.high, np.full(2 * len(counted), np.inf)]),
        "lbg": np.concatenate([smooth.g_low, zeros]),
        "ubg": np.concatenate([smooth.g_high, zeros]),
    }
    state, price = np.concatenate([smooth.start, zeros, zeros]), np.ones(len(counted))
    points: list[Vector] = []
    began = time.perf_counter()
    while len(points) < ROUNDS and time.perf_counter() - began < limit and np.isfinite(price).all():
        state = solver(x0=state, p=price, **bounds)["x"].full().ravel()
        points.append(state[: len(smooth.start)])
        moves = abs(points[-1] - smooth.start)[counted]
        price = 1 / (moves / max(moves.max(), 1e-12) + 0.1 / 3 ** len(points))
    seconds = time.perf_counter() - began
    return smooth.sparsest(points), seconds, False


def ipopt_repair(model: Model, limit: float) -> int | None:
    """How many constraints and bounds the least total violation breaks by more than 1e-6."""
    smooth = Smooth(model)
    bounded = np.flatnonzero(np.isfinite(smooth.low) | np.isfinite(smooth.high)).tolist()
    values = casadi.vertcat(smooth.g, *(smooth.x[j] for j in bounded))
    n, m = len(model.variables), values.numel()
    over, under = casadi.SX.sym("over", m), casadi.SX.sym("under", m)
    problem = {
        "x": casadi.vertcat(smooth.x, over, under),
        "f": casadi.sum1(over + under),
        "g": values - over + under,
    }
    solver = ipopt_solver(problem, limit)
    answer = solver(
        x0=np.concatenate([smooth.start, np.zeros(2 * m)]),
        lbx=np.concatenate([np.full(n, -np.inf), np.zeros(2 * m)]),
        lbg=np.concatenate([smooth.g_low, smooth.low[bounded]]),
        ubg=np.concatenate([smooth.g_high, smooth.high[bounded]]),
    )
    amounts = answer["x"].full().ravel()[n:]
    return int((abs(amounts[:m] - amounts[m:]) > 1e-6).sum()) if solver.stats()["success"] else None


def scip_function(name: str) -> Any:
    return lambda a: FLOATS[name](a) if isinstance(a, float) else getattr(pyscipopt, name)(a)


def scip_model(model: Model, is_elastic: bool = False) -> tuple[Any, list[Any]]:
    """SCIP with the bounds and the constraints, and its variables. If it is elastic, it minimizes how many are broken."""
    solver = pyscipopt.Model()
    solver.hideOutput()

    def stretched(expression: Any) -> Any:
        if not is_elastic:
            return expression
        slack, is_broken = solver.addVar(lb=None), solver.addVar(vtype="B", obj=1)
        for sign in (1, -1):
            solver.addConsIndicator(sign * slack <= 0, is_broken, activeone=False)
        return expression + slack

    x = []
    for v in model.variables:
        low, high = (end if math.isfinite(end) else None for end in (v.low, v.high))
        held = (None, None) if is_elastic else (low, high)
        x.append(solver.addVar(vtype="I" if v.is_integer else "C", lb=held[0], ub=held[1]))
        if held != (low, high):
            solver.addCons(pyscipopt.ExprCons(stretched(x[-1]), low, high))
    functions: dict[str, Any] = {name: scip_function(name) for name in ("sin", "cos", "exp", "log", "sqrt")}
    functions["abs"] = abs
    functions["tan"] = lambda a: functions["sin"](a) / functions["cos"](a)
    functions["log10"] = lambda a: functions["log"](a) / math.log(10)
    for constraint, difference in zip(model.constraints, model.differences(x, functions), strict=True):
        if isinstance(difference, float):
            continue
        body = stretched(difference)
        if constraint.low == constraint.high:
            solver.addCons(body == 0)
        else:
            solver.addCons(body >= 0 if constraint.low == 0 else body <= 0)
    return solver, x


def scip(model: Model, limit: float) -> tuple[list[float] | None, float, bool]:
    """The exact count, with a binary variable for each move."""
    solver, x = scip_model(model)
    solver.setParam("limits/time", limit)
    for v, entry in zip(model.variables, x, strict=True):
        if v.counted:
            moved = solver.addVar(vtype="B", obj=1)
            for sign in (1, -1):
                solver.addConsIndicator(sign * entry <= sign * v.start, moved, activeone=False)
    solver.optimize()
    best = Smooth(model).sparsest([np.array([found[entry] for entry in x]) for found in solver.getSols()[:5]])
    proved = (
        solver.getStatus() == "optimal" and best is not None and model.moves(best) <= solver.getObjVal() + 0.5
    )
    return best, solver.getSolvingTime(), proved


def scip_conflict(model: Model, limit: float) -> tuple[int | None, float, bool]:
    """The constraints of SCIP's conflict if it has found one, the seconds, and whether it says that it is irreducible."""
    solver, _ = scip_model(model)
    solver.setParams({"iis/time": limit, "iis/silent": True})
    began = time.perf_counter()
    try:
        conflict = solver.generateIIS()
    # It raises a bare Exception where a set that it took for a conflict turns out to be none.
    except Exception:  # noqa: BLE001
        return None, time.perf_counter() - began, False
    seconds = time.perf_counter() - began
    count = conflict.getSubscip().getNConss(transformed=False) if conflict.isSubscipInfeasible() else None
    return count, seconds, conflict.isSubscipIrreducible()
