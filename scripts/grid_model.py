"""Turns a MATPOWER case into a model file, which goes to stdout. Needs NumPy and SciPy.

    grid_model.py relieve case118.m                      which generators must change, to meet the line ratings?
    grid_model.py locate case118.m --angles meters.csv   which loads have changed, given these angles?
    grid_model.py audit case118.m                        which readings are wrong? Put your own in the file.

Powers are per unit, and angles in radians from the case's reference bus, which takes up every imbalance.
Generators hold their voltage. `relieve` honours rateA, in MVA at both ends, and Pmin and Pmax, also at the
reference bus; it does not look at limits on voltages, angles or reactive power. With --balance, or if the
case's own power flow has no solution, the outputs are first scaled to meet the load. --plant K does that
too, and then simulates data that K changes explain.
"""

import argparse
import csv
import sys
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from grids.power_flow import Grid, State, Vector


def wave(factor: complex, angle: str) -> str:
    """The real part of factor·exp(i·angle)."""
    return f"{factor.real:.17g}*cos({angle}) {-factor.imag:+.17g}*sin({angle})"


@dataclass
class Writer:
    grid: Grid
    planted: int = 0
    rng: np.random.Generator = field(default_factory=np.random.default_rng)

    def network(self, state: State, rated: Container[int] = ()) -> Iterator[str]:
        """The angles and voltages, and the real and reactive power that enters each end of a line."""
        grid = self.grid
        for i, (bus, angle, size) in enumerate(zip(grid.numbers, *state, strict=True)):
            yield f"{'let' if grid.is_slack[i] else 'free'} angle{bus} = {angle:.17g}"
            yield f"{'let' if grid.regulated[i] else 'free'} volt{bus} = {size:.17g}"
        for end, (i, j) in enumerate(zip(grid.numbers[grid.near], grid.numbers[grid.far], strict=True)):
            needs_reactive = not grid.regulated[grid.near[end]] or end % len(grid.rating) in rated
            for name, turn in [("p", 1), ("q", -1j)][: 1 + needs_reactive]:
                swing = wave(turn * grid.across[end], f"angle{i} - angle{j}")
                own = f"{(turn * grid.own[end]).real:.17g}*volt{i}^2"
                yield f"let {name}{end} = {own} + volt{i}*volt{j}*({swing})"

    def balances(self, with_slack: bool = False) -> Iterator[tuple[str, str, float]]:
        """A label, the power that leaves a bus, and what it should be."""
        grid = self.grid
        ends: list[list[int]] = [[] for _ in grid.numbers]
        for end, i in enumerate(grid.near):
            ends[i].append(end)
        for i, bus in enumerate(grid.numbers):
            for name, turn, is_kept in [
                ("p", 1, with_slack or not grid.is_slack[i]),
                ("q", -1j, not grid.regulated[i]),
            ]:
                shunt = (turn * grid.shunt[i]).real
                terms = [f"{name}{end}" for end in ends[i]] + [f"{shunt:.17g}*volt{bus}^2"] * bool(shunt)
                if is_kept:
                    yield (
                        f"{name}_bus{bus}",
                        " + ".join(terms) or "0",
                        (turn * (grid.output[i] - grid.load[i])).real,
                    )

    def power_flow(self, added: dict[int, str], rated: Container[int] = ()) -> Iterator[str]:
        yield from self.network(self.grid.state, rated)
        by_label = {f"p_bus{self.grid.numbers[i]}": term for i, term in added.items()}
        for label, power, value in self.balances(with_slack=self.grid.slack in added):
            yield f"{label}: {power} = {value:.17g}{by_label.get(label, '')}"

    def others(self, mask: Vector) -> list[int]:
        return [i for i in np.flatnonzero(mask > 0).tolist() if not self.grid.is_slack[i]]

    def signed(self, low: float, high: float) -> Vector:
        return np.asarray(self.rng.uniform(low, high, self.planted) * self.rng.choice([1, -1], self.planted))

    def simulated_angles(self, meters: int, noise: float) -> dict[int, float]:
        grid, load = self.grid, self.grid.load.copy()
        load[self.rng.choice(self.others(load.real), self.planted, replace=False)] += self.signed(0.1, 0.3)
        (angles, _), _ = grid.solve(grid.output, load)
        metered = self.rng.permutation(self.others(np.ones(grid.size)))[:meters]
        return {int(grid.numbers[i]): self.rng.normal(angles[i], noise) for i in sorted(metered)}

    def locate(self, angles: dict[int, float], noise: float) -> Iterator[str]:
        names = {i: f"load{self.grid.numbers[i]}" for i in self.others(self.grid.load.real)}
        yield from (f"var {name}" for name in names.values())
        yield from self.power_flow({i: f" - {name}" for i, name in names.items()})
        for bus, angle in angles.items():
            yield f"meter{bus}: angle{bus} = {angle:.17g}" + f" sd {noise}" * (noise > 0)

    def simulated_ratings(self) -> dict[int, float]:
        """Limits that the planted changes meet, on the third of the lines that they relieve most."""
        grid, output = self.grid, self.grid.output.copy()
        units = sorted(self.others(grid.capacity), key=grid.capacity.__getitem__, reverse=True)
        chosen = self.rng.choice(units[: max(self.planted, len(units) // 2)], self.planted, replace=False)
        ends = np.where(np.arange(self.planted) % 2, grid.capacity[chosen], grid.least[chosen])
        output[chosen] += ((ends - output[chosen]) * self.rng.uniform(0.5, 0.9, self.planted)).clip(-2, 2)
        states, lines = (grid.state, grid.solve(output, grid.load)[0]), len(grid.rating)
        old, new = (abs(grid.flows(state)).reshape(2, lines).max(axis=0) for state in states)
        # The simulated outputs may lie beyond the case's limits.
        output[grid.is_slack] = grid.generation(states[1], grid.load)[grid.is_slack]
        needed = [grid.output, output - 1e-4 * grid.is_slack, output + 1e-4 * grid.is_slack]
        grid.least, grid.capacity = np.min([grid.least, *needed], 0), np.max([grid.capacity, *needed], 0)
        relieved = np.argsort(new - old)[: lines // 3]
        is_overloaded = np.isin(np.arange(lines), relieved[: 8 * self.planted])
        limits = new + 1e-4 + np.where(is_overloaded, abs(old - new), 3 + old) / 10
        return {int(line): limits[line] for line in relieved}

    def relieve(self, ratings: dict[int, float]) -> Iterator[str]:
        grid = self.grid
        names = {i: f"output{grid.numbers[i]}" for i in np.flatnonzero(grid.has_generator).tolist()}
        for i, name in names.items():
            low, high = grid.least[i] - grid.output[i], grid.capacity[i] - grid.output[i]
            yield f"{'free' if grid.is_slack[i] else 'var'} {name} in [{low:.17g}, {high:.17g}]"
        yield from self.power_flow({i: f" + {name}" for i, name in names.items()}, ratings)
        for line, limit in ratings.items():
            for label, end in [(f"line{line}", line), (f"line{line}_back", line + len(grid.rating))]:
                buses = f"bus {grid.numbers[grid.near[end]]} to {grid.numbers[grid.far[end]]}"
                yield f"{label}: p{end}^2 + q{end}^2 <= {limit:.17g}^2  # {buses}"

    def audit(self) -> Iterator[str]:
        grid = self.grid
        yield from self.network((np.zeros(grid.size), np.where(grid.regulated, grid.state[1], 1)))
        flows = grid.flows(grid.state).real[: len(grid.rating)]
        readings = [*self.balances(), *((f"line{k}", f"p{k}", flow) for k, flow in enumerate(flows))]
        errors = np.zeros(len(readings))
        errors[self.rng.choice(len(readings), self.planted, replace=False)] = self.signed(0.1, 0.5)
        for (label, power, value), error in zip(readings, errors, strict=True):
            yield f"soft {label}: {power} = {value + error:.17g}"


def read_angles(path: Path, grid: Grid) -> dict[int, float]:
    angles = {}
    for line, row in enumerate(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()), 1):
        if not row or (line == 1 and row[0].strip().isalpha()):
            continue
        try:
            bus, angle = row
            angles[int(grid.numbers[grid.numbers == int(bus)].item())] = float(angle)
        except ValueError:
            raise ValueError(f"{path}:{line}: expected a bus of the case, a comma and an angle") from None
    return angles


def dispatch(grid: Grid, balances: bool) -> str:
    """Solves the power flow, and says on what terms."""
    if not balances:
        try:
            grid.run()
            return "as it is given"
        except ValueError:
            print(
                "grid_model.py: the case's power flow does not converge, so its outputs are scaled",
                file=sys.stderr,
            )
    return f"at {grid.settle():.0%} of its load, with the outputs scaled to meet it"


def model(arguments: list[str]) -> str:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("question", choices=["locate", "relieve", "audit"])
    parser.add_argument("case", type=Path)
    parser.add_argument("--angles", type=Path, help="for locate: a CSV file of bus numbers and angles")
    parser.add_argument("--noise", type=float, default=0.0, help="the angles' standard deviation")
    parser.add_argument("--plant", type=int, default=0, metavar="K", help="simulate K changes")
    parser.add_argument("--balance", action="store_true", help="scale the outputs to meet the load")
    parser.add_argument("--meters", type=int, default=60, help="the number of simulated angles")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    if options.question == "locate" and bool(options.plant) == bool(options.angles):
        parser.error("locate needs either --angles or --plant")

    grid = Grid(options.case)
    writer = Writer(grid, options.plant, np.random.default_rng(options.seed))
    load = dispatch(grid, options.balance or options.plant > 0)
    heading = [f"# {options.case.name!r} {load}. Bus {grid.numbers[grid.slack]} is the slack."]
    heading += [f"# The data are simulated.\n# expect: nonzeros <= {options.plant}"] * (options.plant > 0)
    if options.question == "audit":
        lines = writer.audit()
    elif options.question == "relieve":
        rated = {line: limit for line, limit in enumerate(grid.rating) if limit > 0}
        lines = writer.relieve(writer.simulated_ratings() if options.plant else rated)
    elif options.plant:
        lines = writer.locate(writer.simulated_angles(options.meters, options.noise), options.noise)
    else:
        lines = writer.locate(read_angles(options.angles, grid), options.noise)
    return "\n".join([*heading, *lines])


if __name__ == "__main__":
    try:
        print(model(sys.argv[1:]))
    except (OSError, ValueError) as error:
        sys.exit(f"grid_model.py: {error}")
