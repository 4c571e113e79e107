"""A reactor with a recycle, as a Pyomo model with no solution, and the specifications that ggn blames.

    python3 scripts/example_flowsheet.py

Fresh A joins the recycle and reacts to B in a stirred tank. A column returns most of the A that is left, less a purge.
Two numbers were typed wrongly. Needs the ggn package and Pyomo.
"""

from typing import Any

import ggn
import pyomo.environ as pyo

STREAMS = ["inlet", "outlet", "top", "recycle", "product"]


def flowsheet() -> Any:
    model = pyo.ConcreteModel("flowsheet")
    model.a = a = pyo.Var(STREAMS, bounds=(0, None), initialize=50)  # kmol/h
    model.b = b = pyo.Var(STREAMS, bounds=(0, None), initialize=50)
    model.rate = pyo.Var(bounds=(0, None), initialize=1)  # 1/h
    # The temperature should be 350 K.
    fixed = {
        "feed": 100,
        "temperature": 305,
        "volume": 12,
        "purge": 0.1,
        "a_overhead": 0.95,
        "b_overhead": 0.02,
    }
    for name, value in fixed.items():
        model.add_component(name, pyo.Var(bounds=(0, 1 if value < 1 else 4 * value)))
        model.component(name).fix(value)

    reacted = model.rate * model.volume * 10 * a["outlet"] / (a["outlet"] + b["outlet"])
    model.arrhenius = pyo.Constraint(expr=model.rate == 2 * pyo.exp(5000 * (1 / 350 - 1 / model.temperature)))
    model.balance = pyo.ConstraintList()
    for flow, fresh, made, overhead in [
        (a, model.feed, -reacted, model.a_overhead),
        (b, 0, reacted, model.b_overhead),
    ]:
        model.balance.add(flow["inlet"] == fresh + flow["recycle"])
        model.balance.add(flow["outlet"] == flow["inlet"] + made)
        model.balance.add(flow["top"] == overhead * flow["outlet"])
        model.balance.add(flow["recycle"] == (1 - model.purge) * flow["top"])
        model.balance.add(flow["product"] == flow["outlet"] - flow["top"])

    model.output = pyo.Constraint(expr=b["product"] >= 900)  # It should be 90.
    model.purity = pyo.Constraint(expr=b["product"] >= 0.96 * (a["product"] + b["product"]))
    model.pump = pyo.Constraint(expr=a["recycle"] + b["recycle"] <= 60)
    model.yield_ = pyo.Constraint(expr=b["product"] >= 0.9 * model.feed)
    return model


def specifications(model: Any) -> list[Any]:
    """What a person has typed in, as against the balances."""
    settings = [variable for variable in model.component_data_objects(pyo.Var) if variable.fixed]
    return [*settings, model.output, model.purity, model.pump, model.yield_]


if __name__ == "__main__":
    model = flowsheet()
    print(ggn.pyomo.repair(model, relax=specifications(model)))
