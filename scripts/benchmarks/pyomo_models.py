"""Seeded Pyomo models of eight kinds, each feasible. Every number of theirs is a mutable Param."""

import math
from collections.abc import Callable
from random import Random
from typing import Any

import pyomo.environ as pyo


def _params(model: Any, **values: Any) -> None:
    for name, value in values.items():
        index = [list(value)] if isinstance(value, dict) else []
        model.add_component(name, pyo.Param(*index, initialize=value, mutable=True))


def _draw(rng: Random, keys: Any, low: float, high: float) -> dict[Any, float]:
    return {key: float(f"{rng.uniform(low, high):.3g}") for key in keys}


def _rows(model: Any, name: str, keys: Any, rule: Callable[..., Any]) -> None:
    model.add_component(name, pyo.Constraint(list(keys), rule=lambda _, *key: rule(*key)))


def dispatch(rng: Random) -> Any:
    """Four plants and a battery meet a load, under ramp limits and a cap on CO2."""
    m, hours, plants = pyo.ConcreteModel(), range(rng.choice([24, 48])), ["coal", "ccgt", "ocgt", "hydro"]
    rating, co2 = _draw(rng, plants, 150, 400), _draw(rng, plants, 0.3, 0.9)
    peak = 0.85 * sum(rating.values())
    load = {
        t: round(peak * (0.75 + 0.2 * math.sin(t * math.pi / 12)) * rng.uniform(0.95, 1.05)) for t in hours
    }
    cap = round(sum(load.values()) * sum(co2[p] * rating[p] for p in plants) / sum(rating.values()) * 1.1)
    ramp = {p: round(0.3 * rating[p]) for p in plants}
    _params(m, rating=rating, co2=co2, demand=load, cap=cap, ramp=ramp, storage=120, efficiency=0.9)
    m.power = pyo.Var(plants, hours, bounds=lambda _, p, t: (0, m.rating[p]))
    m.fill, m.draw = (pyo.Var(hours, bounds=(0, 40)) for _ in range(2))
    m.level = pyo.Var(hours, bounds=(0, m.storage))
    _rows(m, "balance", hours, lambda t: sum(m.power[:, t]) + m.draw[t] - m.fill[t] == m.demand[t])
    _rows(
        m,
        "battery",
        hours,
        lambda t: m.level[t] == m.level[hours[t - 1]] + m.efficiency * m.fill[t] - m.draw[t],
    )
    steps = [(p, t) for p in plants for t in hours[1:]]
    _rows(m, "change", steps, lambda p, t: (-m.ramp[p], m.power[p, t] - m.power[p, t - 1], m.ramp[p]))
    m.emissions = pyo.Constraint(expr=sum(m.co2[p] * m.power[p, t] for p, t in m.power) <= m.cap)
    return m


def transport(rng: Random) -> Any:
    """Depots serve shops over limited routes, within a budget."""
    m, depots, shops = pyo.ConcreteModel(), range(5), range(rng.randint(10, 20))
    routes = [(d, s) for s in shops for d in sorted({s % 5, *rng.sample(depots, 2)})]
    demand, price = _draw(rng, shops, 20, 60), _draw(rng, routes, 2, 9)
    supply = {d: round(1.3 * sum(demand[s] for s in shops if s % 5 == d)) for d in depots}
    budget = round(sum(demand[s] * price[s % 5, s] for s in shops))
    _params(m, demand=demand, supply=supply, price=price, budget=budget + 1, truck=70)
    m.send = pyo.Var(routes, bounds=(0, m.truck))
    _rows(m, "shop", shops, lambda s: sum(m.send[:, s]) >= m.demand[s])
    _rows(m, "depot", depots, lambda d: sum(m.send[d, :]) <= m.supply[d])
    m.spend = pyo.Constraint(expr=sum(m.price[route] * m.send[route] for route in routes) <= m.budget)
    return m


def diet(rng: Random) -> Any:
    """Foods are blended to bring each nutrient into its range."""
    m, foods, nutrients = pyo.ConcreteModel(), range(rng.randint(6, 10)), range(6)
    content, blend = _draw(rng, [(n, f) for n in nutrients for f in foods], 1, 10), _draw(rng, foods, 1, 3)
    totals = {n: sum(content[n, f] * blend[f] for f in foods) for n in nutrients}
    least, most = ({n: round(share * totals[n], 1) for n in nutrients} for share in (0.92, 1.08))
    _params(
        m,
        content=content,
        least=least,
        most=most,
        stock={f: round(1.5 * blend[f], 1) for f in foods},
        portion=0.8,
    )
    m.amount = pyo.Var(foods, bounds=lambda _, f: (m.portion, m.stock[f]))
    m.total = pyo.Expression(nutrients, rule=lambda _, n: sum(m.content[n, f] * m.amount[f] for f in foods))
    _rows(m, "enough", nutrients, lambda n: m.total[n] >= m.least[n])
    _rows(m, "not_too_much", nutrients, lambda n: m.total[n] <= m.most[n])
    return m


def lots(rng: Random) -> Any:
    """Three products share a machine, which has to be set up for each: lot sizing, with binaries."""
    m, products, weeks = pyo.ConcreteModel(), "ABC", range(rng.randint(5, 8))
    pairs = [(p, t) for p in products for t in weeks]
    order, pace, setup = (
        _draw(rng, pairs, 20, 50),
        _draw(rng, products, 0.5, 1.5),
        _draw(rng, products, 4, 10),
    )
    hours = {t: round(1.15 * sum(pace[p] * order[p, t] + setup[p] for p in products)) for t in weeks}
    _params(m, order=order, pace=pace, setup=setup, hours=hours, batch=dict.fromkeys(products, 90), shelf=60)
    m.make, m.stock = (pyo.Var(pairs, domain=pyo.NonNegativeReals) for _ in range(2))
    m.runs = pyo.Var(pairs, domain=pyo.Binary)
    _rows(
        m,
        "sell",
        pairs,
        lambda p, t: (m.stock[p, t - 1] if t else 0) + m.make[p, t] - m.stock[p, t] == m.order[p, t],
    )
    _rows(m, "link", pairs, lambda p, t: m.make[p, t] <= m.batch[p] * m.runs[p, t])
    _rows(m, "store", weeks, lambda t: sum(m.stock[:, t]) <= m.shelf)
    _rows(
        m,
        "machine",
        weeks,
        lambda t: sum(m.pace[p] * m.make[p, t] + m.setup[p] * m.runs[p, t] for p in products) <= m.hours[t],
    )
    return m


def reactors(rng: Random) -> Any:
    """Stirred tanks in series, with Arrhenius's law and a limit on each one's cooling."""
    m, tanks = pyo.ConcreteModel(), range(rng.randint(3, 5))
    volume, hottest = _draw(rng, tanks, 1.5, 3), _draw(rng, tanks, 340, 360)
    left = [2.0]
    for k in tanks:
        left.append(left[-1] / (1 + volume[k] / 1.2 * 3e5 * math.exp(-4500 / (hottest[k] - 4))))
    cooling = {k: round(1.2 * 50 * 1.2 * (left[k] - left[k + 1]), 1) for k in tanks}
    _params(
        m, volume=volume, hottest=hottest, cooling=cooling, flow=1.2, feed=2.0, factor=3e5, activation=4500.0
    )
    _params(m, heat=50.0, outlet=round(1.05 * left[-1], 4))
    m.left = pyo.Var(tanks, bounds=(0, 1000), initialize=1)
    m.temperature = pyo.Var(tanks, bounds=lambda _, k: (290, m.hottest[k]), initialize=330)
    m.rate = pyo.Expression(
        tanks, rule=lambda _, k: m.factor * pyo.exp(-m.activation / m.temperature[k]) * m.left[k]
    )
    _rows(
        m,
        "mass",
        tanks,
        lambda k: m.flow * ((m.left[k - 1] if k else m.feed) - m.left[k]) == m.volume[k] * m.rate[k],
    )
    _rows(m, "jacket", tanks, lambda k: m.heat * m.volume[k] * m.rate[k] <= m.cooling[k])
    m.purity = pyo.Constraint(expr=m.left[tanks[-1]] <= m.outlet)
    return m


def water(rng: Random) -> Any:
    """A pump feeds a tree of pipes, each with a quadratic loss of head, and every tap needs its pressure."""
    m, nodes = pyo.ConcreteModel(), range(1, rng.randint(8, 14))
    parent = {k: rng.randrange(max(0, k - 3), k) for k in nodes}
    use, length, bore = _draw(rng, nodes, 1, 4), _draw(rng, nodes, 100, 400), _draw(rng, nodes, 2.5, 4)
    flow, loss = dict(use), {0: 0.0}
    for k in reversed(nodes):
        flow[parent[k]] = flow.get(parent[k], 0) + flow[k]
    for k in nodes:
        loss[k] = loss[parent[k]] + 0.01 * length[k] * flow[k] ** 2 / bore[k] ** 5
    pump, well = round(25 + 1.2 * max(loss.values())), round(1.3 * flow[0])
    _params(
        m,
        use=use,
        length=length,
        bore=bore,
        pressure=_draw(rng, nodes, 18, 24),
        friction=0.01,
        pump=pump,
        well=well,
    )
    m.flow = pyo.Var(nodes, bounds=(0, None), initialize=1)
    m.head = pyo.Var([0, *nodes], initialize=30)
    _rows(
        m,
        "junction",
        nodes,
        lambda k: m.flow[k] == m.use[k] + sum(m.flow[c] for c in nodes if parent[c] == k),
    )
    _rows(
        m,
        "pipe",
        nodes,
        lambda k: m.head[parent[k]] - m.head[k] == m.friction * m.length[k] * m.flow[k] ** 2 / m.bore[k] ** 5,
    )
    _rows(m, "tap", nodes, lambda k: m.head[k] >= m.pressure[k])
    m.lift = pyo.Constraint(expr=m.head[0] <= m.pump)
    m.source = pyo.Constraint(expr=sum(m.flow[k] for k in nodes if parent[k] == 0) <= m.well)
    return m


def portfolio(rng: Random) -> Any:
    """Shares of assets reach a return, within a limit on the variance of a one-factor model."""
    m, assets = pyo.ConcreteModel(), range(rng.randint(6, 12))
    gain, beta, noise = _draw(rng, assets, 3, 12), _draw(rng, assets, 5, 15), _draw(rng, assets, 10, 30)
    even = 1 / len(assets)
    risk = round(1.05 * ((even * sum(beta.values())) ** 2 + sum((even * noise[a]) ** 2 for a in assets)))
    target, most = round(even * sum(gain.values()) - 0.05, 1), dict.fromkeys(assets, round(2 * even, 2))
    _params(
        m, gain=gain, beta=beta, noise=noise, most=most, least=round(0.4 * even, 3), risk=risk, target=target
    )
    m.share = pyo.Var(assets, bounds=lambda _, a: (m.least, m.most[a]), initialize=even)
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.earns = pyo.Constraint(expr=sum(m.gain[a] * m.share[a] for a in assets) >= m.target)
    market = sum(m.beta[a] * m.share[a] for a in assets)
    m.variance = pyo.Constraint(
        expr=market**2 + sum((m.noise[a] * m.share[a]) ** 2 for a in assets) <= m.risk
    )
    return m


def pooling(rng: Random) -> Any:
    """Three crudes mix in one pool, which is blended with a sweet one into products with limits on sulfur."""
    m, crudes, products = pyo.ConcreteModel(), range(3), range(rng.randint(2, 4))
    sulfur, order = _draw(rng, crudes, 1.5, 3), _draw(rng, products, 50, 150)
    total = sum(order.values())
    spec = {
        p: round((0.7 * sum(sulfur.values()) / 3 + 0.3 * 0.5) * rng.uniform(1.02, 1.15), 2) for p in products
    }
    available = {c: round(total * rng.uniform(0.25, 0.3)) for c in crudes}
    _params(m, sulfur=sulfur, order=order, spec=spec, available=available, tank=round(0.8 * total))
    _params(m, sweet_sulfur=0.5, sweet_stock=round(0.33 * total))
    m.buy = pyo.Var(crudes, bounds=lambda _, c: (0, m.available[c]))
    m.pooled, m.sweet = (pyo.Var(products, bounds=(0, 1e5)) for _ in range(2))
    m.quality = pyo.Var(bounds=(0, 100), initialize=2)
    m.volume = pyo.Constraint(expr=sum(m.buy.values()) == sum(m.pooled.values()))
    m.mixing = pyo.Constraint(
        expr=sum(m.sulfur[c] * m.buy[c] for c in crudes) == m.quality * sum(m.pooled.values())
    )
    m.room = pyo.Constraint(expr=sum(m.buy.values()) <= m.tank)
    m.supply = pyo.Constraint(expr=sum(m.sweet.values()) <= m.sweet_stock)
    _rows(m, "deliver", products, lambda p: m.pooled[p] + m.sweet[p] == m.order[p])
    _rows(
        m,
        "clean",
        products,
        lambda p: m.quality * m.pooled[p] + m.sweet_sulfur * m.sweet[p] <= m.spec[p] * m.order[p],
    )
    return m


LINEAR = [dispatch, transport, diet, lots]
NONLINEAR = [reactors, water, portfolio, pooling]
