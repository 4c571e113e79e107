"""Reads a MATPOWER case, and solves its AC power flow. Powers are per unit, and angles in radians."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Vector = NDArray[np.float64]
State = tuple[Vector, Vector]
ISOLATED = 4
# The fewest columns that version 2 of the format gives each table.
WIDTHS = {"bus": 13, "gen": 10, "branch": 11}


def read_tables(path: Path) -> dict[str, Vector]:
    data = path.read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = "\n".join(line.partition("%")[0] for line in data.decode(encoding, "replace").splitlines())
    if changed := re.search(r"mpc\.(bus|gen|branch)\s*\(.*=", text):
        line = text.count("\n", 0, changed.start()) + 1
        raise ValueError(f"{path}:{line}: code changes a table here; save the case with MATPOWER's savecase")
    tables = {}
    for name, width in {"baseMVA": 1, **WIDTHS}.items():
        found = re.search(rf"mpc\.{name}\s*=\s*(?:\[([^\]]*)\]|([^;\n]*))", text)
        if not found:
            raise ValueError(f"{path}: mpc.{name} is missing; is this a MATPOWER case of version 2?")
        rows, first = [], text.count("\n", 0, found.start()) + 1
        for line, content in enumerate((found[1] or found[2] or "").split("\n"), first):
            for row in filter(str.strip, content.split(";")):
                try:
                    rows.append(np.array(row.replace(",", " ").split()[:width], float).reshape(width))
                except ValueError:
                    raise ValueError(f"{path}:{line}: a row of mpc.{name} needs {width} numbers") from None
        if not rows:
            raise ValueError(f"{path}:{first}: mpc.{name} is empty")
        tables[name] = np.array(rows)
    return tables


class Grid:
    """Each line has two ends: the first of all lines, and then the second of all."""

    def __init__(self, path: Path) -> None:
        tables = read_tables(path)
        base, bus = tables["baseMVA"].item(), tables["bus"][tables["bus"][:, 1] != ISOLATED]
        self.numbers = bus[:, 0].astype(int)
        gen, branch = tables["gen"], tables["branch"]
        gen = gen[(gen[:, 7] > 0) & np.isin(gen[:, 0], self.numbers)]
        branch = branch[(branch[:, 10] > 0) & np.isin(branch[:, :2], self.numbers).all(axis=1)]
        order, self.size = np.argsort(self.numbers), len(bus)
        site, first, second = (
            order[np.searchsorted(self.numbers, column, sorter=order)]
            for column in (gen[:, 0], branch[:, 0], branch[:, 1])
        )
        self.near, self.far = np.concatenate([first, second]), np.concatenate([second, first])
        self.rating = branch[:, 5] / base

        series = 1 / (branch[:, 2] + 1j * branch[:, 3])
        ratio = (branch[:, 8] + (branch[:, 8] == 0)) * np.exp(1j * np.deg2rad(branch[:, 9]))
        total = series + 0.5j * branch[:, 4]
        # What enters a line at one end is own·v² + across·v·w·exp(i(a − b)), with w and b at the other end.
        self.own = np.concatenate([total / abs(ratio) ** 2, total]).conj()
        self.across = -np.concatenate([series.conj() / ratio, (series / ratio).conj()])
        self.shunt = (bus[:, 4] - 1j * bus[:, 5]) / base
        self.load = (bus[:, 2] + 1j * bus[:, 3]) / base
        self.output, self.capacity = (np.bincount(site, gen[:, k].clip(0), self.size) / base for k in (1, 8))
        self.regulated = np.isin(np.arange(self.size), site)
        if not self.output.any():
            raise ValueError(f"{path}: no generator in service has an output")
        # It takes up every imbalance, so it is the best connected one.
        strength = np.bincount(self.near, abs(self.own), self.size)
        self.slack = int(np.argmax(strength * (self.output > 0)))
        self.state = np.zeros(self.size), np.ones(self.size)
        self.state[1][site] = gen[:, 5]

    def settle(self) -> float:
        """Scales the outputs to meet the load, which is lowered until that works. Returns the share of it left."""
        self.output *= self.load.real.sum() / self.output.sum()
        for share in (1.0, 0.8, 0.6, 0.4):
            try:
                self.state, factor = self.solve(share * self.output, share * self.load, shared=True)
            except ValueError:
                continue
            self.output, self.load = factor * share * self.output, share * self.load
            return share
        raise ValueError("the power flow has no solution; is the grid connected?")

    def flows(self, state: State) -> NDArray[np.complex128]:
        voltage = state[1] * np.exp(1j * state[0])
        near, far = voltage[self.near], voltage[self.far]
        return np.asarray(self.own * abs(near) ** 2 + self.across * near * far.conj())

    def solve(
        self, output: Vector, load: NDArray[np.complex128], shared: bool = False
    ) -> tuple[State, float]:
        """The state by Newton's method, and the factor on all outputs if they have `shared` the imbalance."""
        n, buses, factor = self.size, np.arange(self.size), 1.0
        angle, size = (part.copy() for part in self.state)
        unknown = np.flatnonzero(np.concatenate([buses != self.slack, ~self.regulated, [shared]]))
        balanced = np.flatnonzero(np.concatenate([(buses != self.slack) | shared, ~self.regulated]))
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
            angle, size, factor = angle - step[:n], size - step[n:-1], factor - step[-1]
            if size.min() <= 0:
                break
            if abs(step).max() < 1e-10:
                return (angle, size), factor
        raise ValueError("the power flow does not converge")
