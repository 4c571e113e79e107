"""The AC power flow of a MATPOWER case. Powers are per unit, and angles in radians."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from .case_file import read_tables

Vector = NDArray[np.float64]
State = tuple[Vector, Vector]
# The types of bus.
HOLDS_VOLTAGE, REFERENCE, ISOLATED = 2, 3, 4
# The most that one of Newton's steps moves a voltage, or the angle across a line.
LONGEST_STEP = 0.5


class Grid:
    """Each line has two ends: the first of all lines, and then the second of all."""

    def __init__(self, path: Path) -> None:
        tables = read_tables(path)
        base, bus = tables["baseMVA"].item(), tables["bus"][tables["bus"][:, 1] != ISOLATED]
        self.numbers = bus[:, 0].astype(int)
        gen, branch = tables["gen"], tables["branch"]
        if strays := {*gen[:, 0], *branch[:, :2].flat} - {*tables["bus"][:, 0]}:
            raise ValueError(f"{path}: bus {min(strays):g} has a generator or a line, but is not in mpc.bus")
        gen = gen[(gen[:, 7] > 0) & np.isin(gen[:, 0], self.numbers)]
        branch = branch[(branch[:, 10] != 0) & np.isin(branch[:, :2], self.numbers).all(axis=1)]
        order, self.size = np.argsort(self.numbers), len(bus)
        site, first, second = (
            order[np.searchsorted(self.numbers, column, sorter=order)]
            for column in (gen[:, 0], branch[:, 0], branch[:, 1])
        )
        self.near, self.far = np.concatenate([first, second]), np.concatenate([second, first])
        # Of the apparent power at each end, or 0 for none.
        self.rating = np.nan_to_num(branch[:, 5], posinf=0) / base

        series = 1 / (branch[:, 2] + 1j * branch[:, 3])
        ratio = (branch[:, 8] + (branch[:, 8] == 0)) * np.exp(1j * np.deg2rad(branch[:, 9]))
        total = series + 0.5j * branch[:, 4]
        # What enters a line at one end is own·v² + across·v·w·exp(i(a − b)), with w and b at the other end.
        self.own = np.concatenate([total / abs(ratio) ** 2, total]).conj()
        self.across = -np.concatenate([series.conj() / ratio, (series / ratio).conj()])
        self.turns = np.concatenate([np.log(ratio), -np.log(ratio)])
        self.shunt = (bus[:, 4] - 1j * bus[:, 5]) / base
        self.load = (bus[:, 2] + 1j * bus[:, 3]) / base
        self.output, self.least, self.capacity = (
            np.bincount(site, gen[:, k], self.size) / base for k in (1, 9, 8)
        )
        self.has_generator = np.isin(np.arange(self.size), site)
        self.regulated = self.has_generator & np.isin(bus[:, 1], [HOLDS_VOLTAGE, REFERENCE])
        self.load -= 1j * np.bincount(site, gen[:, 2], self.size) * ~self.regulated / base
        if not self.regulated.any():
            raise ValueError(f"{path}: no generator in service holds a voltage")
        # They take up every imbalance. As in MATPOWER, the first regulated bus stands in if none has a generator.
        self.is_slack = self.regulated & (bus[:, 1] == REFERENCE)
        self.slack = int(np.argmax(self.is_slack if self.is_slack.any() else self.regulated))
        self.is_slack[self.slack] = True
        self.state = np.deg2rad(bus[:, 8] - bus[self.slack, 8]), np.where(bus[:, 7] > 0, bus[:, 7], 1)
        self.state[1][site[self.regulated[site]]] = gen[self.regulated[site], 5]

    def run(self) -> None:
        """Solves the case as it is given, and sets the output of the slack buses."""
        self.state, _ = self.solve(self.output, self.load)
        self.output[self.is_slack] = self.generation(self.state, self.load)[self.is_slack]

    def settle(self) -> float:
        """Scales the outputs to meet the load, which is lowered until that works. Returns the share of it left."""
        output = self.output if self.output.sum() > 0 else self.capacity.clip(0, self.load.real.sum())
        output = output * self.load.real.sum() / output.sum()
        for share in (1.0, 0.8, 0.6, 0.4):
            try:
                self.state, factor = self.solve(share * output, share * self.load, shared=True)
            except ValueError:
                continue
            self.output, self.load = factor * share * output, share * self.load
            self.output[self.is_slack] = self.generation(self.state, self.load)[self.is_slack]
            return share
        raise ValueError("the power flow has no solution; is the grid connected?")

    def generation(self, state: State, load: NDArray[np.complex128]) -> Vector:
        """The real power that each bus has to make."""
        leaving = np.bincount(self.near, self.flows(state).real, self.size)
        return np.asarray(leaving + (self.shunt * state[1] ** 2 + load).real)

    def linear_state(self, injected: Vector) -> State:
        """The DC power flow, and the voltages at which no reactive power flows. A flat start is far from those where
        short lines join unlike voltages, or transformers shift the phase."""
        weights = -(self.across * np.exp(self.turns.imag * 1j)).imag
        links = sparse.csr_array((weights, (self.near, self.far)), (self.size, self.size))
        laplacian = sparse.csr_array(sparse.diags(links.sum(axis=1)) - links)

        def spread(values: Vector, is_held: NDArray[np.bool_], offsets: Vector, sources: Vector) -> Vector:
            values = values * is_held
            pushed = sources + np.bincount(self.near, weights * offsets, self.size) - laplacian @ values
            values[~is_held] = splu(laplacian[~is_held][:, ~is_held].tocsc()).solve(pushed[~is_held])
            return np.asarray(values)

        angles = spread(self.state[0], self.is_slack, self.turns.imag, injected)
        return angles, np.exp(spread(np.log(self.state[1]), self.regulated, self.turns.real, 0 * injected))

    def flows(self, state: State) -> NDArray[np.complex128]:
        voltage = state[1] * np.exp(1j * state[0])
        near, far = voltage[self.near], voltage[self.far]
        return np.asarray(self.own * abs(near) ** 2 + self.across * near * far.conj())

    def solve(
        self, output: Vector, load: NDArray[np.complex128], shared: bool = False
    ) -> tuple[State, float]:
        """The state by Newton's method, and the factor on all outputs if they have `shared` the imbalance."""
        try:
            return self.newton(self.state, output, load, shared)
        except ValueError:
            pass
        try:
            start = self.linear_state(output - load.real)
        except RuntimeError:
            raise ValueError("the power flow has no solution; is the grid connected?") from None
        return self.newton(start, output, load, shared)

    def newton(
        self, start: State, output: Vector, load: NDArray[np.complex128], shared: bool
    ) -> tuple[State, float]:
        n, buses, factor, (angle, size) = self.size, np.arange(self.size), 1.0, start
        unknown = np.flatnonzero(np.concatenate([~self.is_slack, ~self.regulated, [shared]]))
        balanced = np.flatnonzero(
            np.concatenate([~self.is_slack | (shared & (buses == self.slack)), ~self.regulated])
        )
        rows = np.concatenate([*[self.near] * 4, buses, buses])
        columns = np.concatenate([self.near, self.far, n + self.near, n + self.far, n + buses, [2 * n] * n])
        for _ in range(30):
            flows = self.flows((angle, size))
            miss = self.shunt * size**2 + load - factor * output
            np.add.at(miss, self.near, flows)
            swing = flows - self.own * size[self.near] ** 2
            by_size = [(2 * flows - swing) / size[self.near], swing / size[self.far], 2 * self.shunt * size]
            slopes = sparse.csr_array(
                (np.concatenate([1j * swing, -1j * swing, *by_size, -output]), (rows, columns))
            )
            jacobian = sparse.vstack([slopes.real, slopes.imag], "csr")[balanced][:, unknown]
            step = np.zeros(2 * n + 1)
            try:
                step[unknown] = splu(jacobian.tocsc()).solve(np.concatenate([miss.real, miss.imag])[balanced])
            except RuntimeError:
                break
            step /= max(abs(np.r_[step[self.near] - step[self.far], step[n:]]).max() / LONGEST_STEP, 1)
            angle, size, factor = angle - step[:n], size - step[n:-1], factor - step[-1]
            if size.min() <= 0:
                break
            if abs(step).max() < 1e-10:
                return (angle, size), factor
        raise ValueError("the power flow does not converge")
