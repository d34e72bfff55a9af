"""An independent brute force: every selection, each equilibrium from the first-order conditions.

It shares no formula with the package beyond the definitions (2), (3), (9) and (21).
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize


class Game(NamedTuple):
    probability: float
    takes_wp: np.ndarray
    balancing: np.ndarray
    bills: np.ndarray
    social_cost: float
    profit: float


def base_price(market, slot):
    return market.spot_price[slot] if market.supply.b is None else market.supply.b


def price_slope(market):
    """Members pay a stranger's marginal cost, a·d + b, or their own mean cost, a·d/2 + b."""
    return market.supply.slope * (0.5 if market.supply.own else 1)


def flat_markup(market, billed):
    return market.markup.buy * np.maximum(billed, 0) + market.markup.sell * np.maximum(-billed, 0)


def covariances(market, slot):
    """Of each turbine with the sum of all. An announced price does not move with them."""
    std, rho = np.sqrt(market.wind_variance[slot]), market.community.wind_correlation
    matrix = np.outer(std, std) * (rho + (1 - rho) * np.eye(len(std)))
    return matrix.sum(axis=1) * (market.supply.b is not None)


def player_cost(market, slot, rates, balancing):
    """(9): R_i·x_i + E[P·d_i], and the flat markup, for every player."""
    a, b = price_slope(market), base_price(market, slot)
    purchase = market.demand[slot] - market.wind[slot] - balancing
    price = a * purchase.sum(axis=-1, keepdims=True) + b
    markup = flat_markup(market, balancing + purchase)
    return rates * balancing + price * purchase + a * covariances(market, slot) + markup


def _games_in_rows(market, slot, wp, ls):
    """Each field has a row per selection that can happen. SLSQP asks for thousands of these."""
    a, b, q = price_slope(market), base_price(market, slot), market.community.wp_probability
    net = market.demand[slot] - market.wind[slot]
    coupling = np.eye(len(q)) + 1
    takes_wp = np.array(list(product([True, False], repeat=len(q))))
    probability = np.where(takes_wp, q, 1 - q).prod(axis=1)
    takes_wp, probability = takes_wp[probability > 0], probability[probability > 0]
    rates = np.where(takes_wp, wp, ls)
    balancing = np.linalg.solve(coupling, (coupling @ net + (b - rates) / a).T).T
    total, bought = balancing.sum(axis=1), (net - balancing).sum(axis=1)
    regulation = total * np.where(total >= 0, market.up_price[slot], market.down_price[slot])
    day_ahead = (a * bought + b) * bought + a * covariances(market, slot).sum()
    bills = player_cost(market, slot, rates, balancing)
    profit = (rates * balancing).sum(axis=1) + flat_markup(market, net).sum() - regulation
    return Game(probability, takes_wp, balancing, bills, regulation + day_ahead, profit)


def games(market, slot, wp, ls):
    """One per selection that can happen. Money is per hour."""
    return [Game(*row) for row in zip(*_games_in_rows(market, slot, wp, ls), strict=True)]


def expectations(market, slot, wp, ls):
    """Cost, budget, and the lowest and highest balancing."""
    every = _games_in_rows(market, slot, wp, ls)
    net = market.demand[slot] - market.wind[slot]
    ignored = net - net.min() if market.rules.budget == "lower_bound" else 0 * net
    cost = every.probability @ every.social_cost
    budget = every.probability @ (every.profit - np.where(every.takes_wp, wp, ls) @ ignored)
    totals = every.balancing.sum(axis=1)
    return cost, np.inf if market.rules.budget == "none" else budget, totals.min(), totals.max()


def remembering(figures):
    """SLSQP tries the same prices for its objective and for each limit."""
    known = {}

    def look_up(prices):
        if tuple(prices) not in known:
            known[tuple(prices)] = figures(prices)
        return known[tuple(prices)]

    return look_up


def descend(objective, start, floors, limits, steps):
    """The prices that SLSQP reaches above the floors, while each limit stays at zero or more."""
    return minimize(
        objective,
        np.maximum(start, floors),
        method="SLSQP",
        bounds=[(max(floor, -1e4), 1e4) for floor in floors],
        constraints=[{"type": "ineq", "fun": limit} for limit in limits],
        options={"ftol": 1e-12, "maxiter": steps},
    ).x


def local_optima(market, window, starts):
    """(shortfall, cost) of what SLSQP reaches in slot 0 from each start, within floors and ramp."""
    floors = market.wp_floor[0], market.ls_floor[0]
    figures = remembering(lambda prices: expectations(market, 0, *prices))

    def ramp_room(prices):
        return np.minimum([figures(prices)[2] - window[0], window[1] - figures(prices)[3]], 1e3)

    def budget(prices):
        return min(figures(prices)[1], 1e6) / 100

    goals = [
        (lambda prices: figures(prices)[0] / 100, [ramp_room, budget]),
        (lambda prices: -budget(prices), [ramp_room]),
    ]
    reached = []
    for start, (objective, limits) in product(starts, goals):
        prices = descend(objective, start, floors, limits, steps=30)
        if ramp_room(prices).min() > -1e-9:
            reached.append((max(-figures(prices)[1], 0), figures(prices)[0]))
    return reached


def after_delivery(market, slot, prices, takes_wp, demand, wind, up, down):
    """The table "After delivery", per hour: each member's payment, and those to the two markets."""
    a, b = price_slope(market), base_price(market, slot)
    rates = np.where(takes_wp, *prices)
    price = (rates.sum() + b) / (len(rates) + 1)
    bought = (rates - price) / a
    balancing = market.demand[slot] - market.wind[slot] - bought
    appetite = demand - market.demand[slot]
    deviation = appetite - (wind - market.wind[slot])
    agreed = rates * balancing + price * bought + a * covariances(market, slot)
    if market.supply.b is None:
        day_ahead, imbalance = b * bought.sum(), balancing.sum() + deviation.sum()
    else:
        price = a * (bought.sum() + deviation.sum()) + b
        day_ahead, imbalance = price * (bought.sum() + deviation.sum()), balancing.sum()
    wholesale = rates * balancing + price * (bought + deviation)
    payments = np.where(takes_wp, wholesale, agreed + price * appetite)
    payments += flat_markup(market, demand - np.where(takes_wp, wind, market.wind[slot]))
    return payments, day_ahead, imbalance * (up if imbalance >= 0 else down)
