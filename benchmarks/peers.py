"""One slot's problem in general solvers. Each states it from the model's formulas on its own."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pyscipopt

from eaprice.model.market import Market


@dataclass(frozen=True)
class Problem:
    """In expected balancing x and v = kN·(R_wp − R_ls), both in units of the net demand M.

    That scaling is the kindest to the peers: in raw prices they fail on many of these slots.
    Money is in units of a·M².
    """

    t: np.ndarray  # x_n = x − t·v
    mass: np.ndarray
    share: float
    cost: tuple[float, float]  # coefficients of v² and x; that of x² is 1
    loss: tuple[float, float, float, float]  # of x², v², x and v
    up: float
    down: float
    caps: tuple[float, float]
    window: tuple[float, float]
    money: float
    fixed_cost: float

    @classmethod
    def of(cls, market: Market, slot: int, window: tuple[float, float]) -> "Problem":
        a, b, counts = market.supply.a, market.supply.b, market.community.counts
        size, demand, gain = counts.size, market.net_demand[slot], market.response
        n, p, price = np.arange(size + 1), counts.mean / size, a * demand
        pairs = counts.probability @ (n * (size - n)) + size * p * (1 - p)
        preference = market.wp_net_demand[slot] / demand - p
        return cls(
            t=n / size - p,
            mass=counts.probability,
            share=p,
            cost=(counts.variance / size**2, -2 - b / price),
            loss=(
                1 / (a * gain),
                pairs / (a * gain * size),
                -(b + demand / gain) / price,
                -preference / (a * gain),
            ),
            up=market.up_price[slot] / price,
            down=market.down_price[slot] / price,
            caps=(
                1 - gain * (market.wp_floor[slot] - b) / demand,
                1 - gain * (market.ls_floor[slot] - b) / demand,
            ),
            window=(window[0] / demand, window[1] / demand),
            money=price * demand,
            fixed_cost=(price + b) * demand + a * market.total_variance[slot],
        )

    def objective(self, x, v, payment):
        return x**2 + self.cost[0] * v**2 + self.cost[1] * x + payment

    def constraints(self, x, v, payment) -> list:
        ends = [x - float(t) * v for t in self.t[[0, -1]]]
        xx, vv, per_x, per_v = self.loss
        return [
            x - (1 - self.share) * v <= self.caps[0],
            x + self.share * v <= self.caps[1],
            *(end >= self.window[0] for end in ends),
            *(end <= self.window[1] for end in ends),
            xx * x**2 + vv * v**2 + per_x * x + per_v * v + payment <= 0,
        ]

    def in_money(self, value: float) -> float:
        return value * self.money + self.fixed_cost


def _minimise(objective, constraints: list) -> tuple[float, float]:
    program = cp.Problem(cp.Minimize(objective), constraints)
    try:
        program.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return np.inf, np.nan
    solved = program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return program.value if solved else np.inf, program.solver_stats.solve_time


def single_conic(problem: Problem) -> tuple[float, float]:
    """The cost per hour and Clarabel's own seconds. Valid where up ≥ down."""
    x, v = cp.Variable(), cp.Variable()
    payment = problem.down * x + (problem.up - problem.down) * (
        problem.mass @ cp.pos(x - problem.t * v)
    )
    value, seconds = _minimise(problem.objective(x, v, payment), problem.constraints(x, v, payment))
    return problem.in_money(value), seconds


def algorithm_1(problem: Problem) -> float:
    """The paper's way: all 2N + 4 sub-spaces, one conic program each."""
    best, t = np.inf, problem.t
    for side in (1, -1):
        for turn in range(-1, len(t)):
            x, v = cp.Variable(), cp.Variable()
            low_counts = np.arange(len(t)) <= turn
            rate = problem.mass * np.where(low_counts == (side == 1), problem.up, problem.down)
            payment = rate.sum() * x - (rate @ t) * v
            walls = [side * v >= 0]
            walls += [side * (x - t[turn] * v) >= 0] if turn >= 0 else []
            walls += [side * (x - t[turn + 1] * v) <= 0] if turn + 1 < len(t) else []
            constraints = problem.constraints(x, v, payment) + walls
            best = min(best, _minimise(problem.objective(x, v, payment), constraints)[0])
    return problem.in_money(best)


def scip(problem: Problem) -> float:
    """The single program in a global solver. Valid where up ≥ down."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"numerics/feastol": 1e-7, "limits/absgap": 1e-7, "limits/time": 10})
    x, v, cost = (model.addVar(lb=None) for _ in range(3))
    bought = [model.addVar() for _ in problem.t]
    for part, t in zip(bought, problem.t, strict=True):
        model.addCons(part >= x - float(t) * v)
    expected = pyscipopt.quicksum(
        float(mass) * part for mass, part in zip(problem.mass, bought, strict=True)
    )
    payment = problem.down * x + (problem.up - problem.down) * expected
    for constraint in [
        *problem.constraints(x, v, payment),
        problem.objective(x, v, payment) <= cost,
    ]:
        model.addCons(constraint)
    model.setObjective(cost)
    model.optimize()
    return problem.in_money(model.getObjVal() if model.getNSols() else np.inf)
