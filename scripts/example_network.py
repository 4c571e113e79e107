"""Prints two days of power dispatch as an LP file, labelled as PyPSA labels it, with one number mistyped.

    python3 scripts/example_network.py rating > experiments/models/network-rating.lp
    python3 scripts/example_network.py cap > experiments/models/network-cap.lp

`rating` gives the gas plant 55 MW for 550. `cap` allows 1,800 t of CO2 for 18,000.
"""

import argparse
import math
from collections.abc import Iterator

HOURS = range(48)
PRICES = {"gas": 60, "coal": 35, "wind": 0}
EMISSIONS = {"gas": 0.4, "coal": 0.9}


def power(hour: int, plant: str) -> str:
    return f"Generator_p({hour},{plant})"


def total(rates: dict[str, int] | dict[str, float]) -> Iterator[str]:
    for hour in HOURS:
        yield "  " + " ".join(f"+ {rate} {power(hour, plant)}" for plant, rate in rates.items() if rate)


def lines(mistake: str) -> Iterator[str]:
    yield from [f"\\ Written by scripts/example_network.py {mistake}", "Minimize", " cost:", *total(PRICES)]
    yield "Subject To"
    for hour in HOURS:
        demand = round(520 - 160 * math.cos(2 * math.pi * hour / 24) + hour / 2)
        wind = round(110 + 70 * math.sin(hour / 5))
        ratings = {"gas": 55 if mistake == "rating" else 550, "coal": 400, "wind": wind}
        for plant, rating in ratings.items():
            yield f" Generator_fix_p_upper({hour},{plant}): {power(hour, plant)} <= {rating}"
        supply = " + ".join(power(hour, plant) for plant in ratings)
        yield f" Bus_nodal_balance({hour}): {supply} = {demand}"
    yield from [" GlobalConstraint_co2_limit:", *total(EMISSIONS)]
    yield from [f"  <= {1800 if mistake == 'cap' else 18000}", "End"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mistake", choices=["rating", "cap"])
    print(*lines(parser.parse_args().mistake), sep="\n")
