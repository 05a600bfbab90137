"""The plain models that `optimum` is measured and tested against, on HiGHS.

They share no code with the solver. `packing_mip` needs one friend each.
"""

from itertools import combinations, permutations, product
from typing import NamedTuple

import highspy
import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix

from landalloc_core.instance import Floats, Instance

Entries = list[tuple[int, int, float]]


class Answer(NamedTuple):
    welfare: float
    proven: bool


def textbook_mip(instance: Instance, time_limit: float = np.inf) -> Answer:
    """Assignment variables x, and z[pair, v] ≤ x[i, v] and ≤ Σ x[j, neighbours of v]."""
    n, m = instance.n, instance.m
    gains, entries = _singles(instance)
    neighbours: list[list[int]] = [[] for _ in range(m)]
    for u, v in instance.edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    row = n + m
    for i, j, phi_ij, phi_ji in instance.friends:
        for v in range(m):
            z = len(gains)
            gains.append(phi_ij + phi_ji)
            entries += [(row, z, 1), (row, i * m + v, -1), (row + 1, z, 1)]
            entries += [(row + 1, j * m + u, -1) for u in neighbours[v]]
            row += 2
    lower = np.repeat([1.0, -np.inf], [n, row - n])
    upper = np.repeat([1.0, 0.0], [n + m, row - n - m])
    return _solve(gains, entries, lower, upper, time_limit)


def packing_mip(instance: Instance, time_limit: float = np.inf) -> Answer:
    """A column for each (agent, plot) and each (pair, edge); no agent or plot is used twice."""
    n, m, values = instance.n, instance.m, instance.values.tolist()
    gains, entries = _singles(instance)
    for i, j, phi_ij, phi_ji in instance.friends:
        for u, v in instance.edges:
            entries += [(row, len(gains), 1) for row in (i, j, n + u, n + v)]
            better = max(values[i][u] + values[j][v], values[i][v] + values[j][u])
            gains.append(better + phi_ij + phi_ji)
    return _solve(gains, entries, np.full(n + m, -np.inf), np.ones(n + m), time_limit)


def circles_mip(instance: Instance, time_limit: float = np.inf) -> Answer:
    """A column for each set of friends on each connected set of plots, on SciPy's MIP."""
    n, m, values = instance.n, instance.m, instance.values.tolist()
    gains, entries = _singles(instance)
    land = nx.Graph(instance.edges)
    friends = nx.Graph((i, j, {"weight": a + b}) for i, j, a, b in instance.friends)
    circles = [sorted(circle) for circle in nx.connected_components(friends)]
    patches = {frozenset([plot]) for plot in land}
    for size in range(2, max(map(len, circles), default=0) + 1):
        patches = {
            patch | {v} for patch in patches for u in patch for v in land[u] if v not in patch
        }
        sets = [agents for circle in circles for agents in combinations(circle, size)]
        for plots in map(sorted, patches):
            borders = [
                (a, b) for a, b in combinations(range(size), 2) if plots[b] in land[plots[a]]
            ]
            for agents in sets:
                arrangements = (
                    sum(values[agent][plot] for agent, plot in zip(order, plots))
                    + sum(
                        friends[order[a]][order[b]]["weight"]
                        for a, b in borders
                        if order[b] in friends[order[a]]
                    )
                    for order in permutations(agents)
                )
                entries += [(row, len(gains), 1) for row in (*agents, *(n + u for u in plots))]
                gains.append(max(arrangements))
    rows, columns, data = zip(*entries)
    found = milp(
        -np.array(gains),
        constraints=LinearConstraint(
            coo_matrix((data, (rows, columns)), (n + m, len(gains))), ub=1
        ),
        integrality=np.ones(len(gains)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "time_limit": time_limit},
    )
    return Answer(0.0 if found.x is None else float(found.x.round() @ gains), found.status == 0)


def _singles(instance: Instance) -> tuple[list[float], Entries]:
    n, m = instance.n, instance.m
    entries = [(row, k, 1.0) for k in range(n * m) for row in (k // m, n + k % m)]
    return instance.values.ravel().tolist(), entries


def _solve(
    gains: list[float], entries: Entries, lower: Floats, upper: Floats, time_limit: float
) -> Answer:
    rows, columns, data = zip(*entries)
    matrix = coo_matrix((data, (rows, columns)), shape=(len(lower), len(gains))).tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.sense_ = highspy.ObjSense.kMaximize
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = gains, np.zeros(len(gains)), np.ones(len(gains))
    lp.row_lower_, lp.row_upper_ = lower, upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.integrality_ = [highspy.HighsVarType.kInteger] * len(gains)
    model = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for name, value in (options | {"time_limit": float(time_limit)}).items():
        model.setOptionValue(name, value)
    model.passModel(lp)
    model.run()
    welfare = float(np.round(model.getSolution().col_value) @ np.array(gains))
    return Answer(welfare, model.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def promised_utilities(instance: Instance, sequence: list[int]) -> list[float]:
    """promise_rsd's promises with one friend each, by solving the packing LP for each agent.

    A MIP follows where the LP is fractional. The plots are not settled, which spares it some work.
    """
    n, m, values = instance.n, instance.m, instance.values.tolist()
    columns = [{i: (u, values[i][u])} for i in range(n) for u in range(m)]
    for i, j, phi_ij, phi_ji in instance.friends:
        for u, v in (*instance.edges, *(edge[::-1] for edge in instance.edges)):
            columns.append({i: (u, values[i][u] + phi_ij), j: (v, values[j][v] + phi_ji)})
    model, promised = highspy.Highs(), [0.0] * n
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        model.setOptionValue(name, value)
    model.addRows(n + m, np.repeat([1.0, 0], [n, m]), np.ones(n + m), 0, [], [], [])
    for column in columns:
        rows = [row for i, (plot, _) in column.items() for row in (i, n + plot)]
        model.addCol(0, 0, 1, len(rows), rows, np.ones(len(rows)))
    for agent in sequence:
        every = len(columns), np.arange(len(columns))
        gains = np.array([column[agent][1] if agent in column else 0 for column in columns])
        model.changeColsCost(*every, -gains)
        for integer in (0, 1):
            model.changeColsIntegrality(*every, np.full(len(columns), integer, np.uint8))
            model.run()
            x = np.array(model.getSolution().col_value)
            if np.abs(x - x.round()).max() < 1e-6:
                break
        best = promised[agent] = float(gains @ x.round())
        broken = [k for k, c in enumerate(columns) if agent in c and c[agent][1] < best - 1e-9]
        model.deleteCols(len(broken), broken)
        columns = [column for k, column in enumerate(columns) if k not in broken]
    return promised


def promised_on_cp_sat(instance: Instance, sequence: list[int]) -> list[float]:
    """promise_rsd's promises for any friendships, by solving one plain model for each agent.

    Values and weights must be whole numbers of hundredths. The plots are not settled.
    """
    from ortools.sat.python import cp_model

    model, graph = cp_model.CpModel(), nx.empty_graph(instance.m)
    graph.add_edges_from(instance.edges)
    at = np.array([[model.new_bool_var("") for _ in graph] for _ in range(instance.n)])
    for hers in at:
        model.add_exactly_one(hers)
    for there in at.T:
        model.add_at_most_one(there)
    utility = [sum(round(100 * v) * x for v, x in zip(*one)) for one in zip(instance.values, at)]
    for i, j, phi_ij, phi_ji in instance.friends:
        together = model.new_bool_var("")
        for plot, (one, other) in product(graph, ((i, j), (j, i))):
            model.add_bool_or([~together, ~at[one, plot], *at[other, list(graph[plot])]])
        utility[i] += round(100 * phi_ij) * together
        utility[j] += round(100 * phi_ji) * together
    solver, promised = cp_model.CpSolver(), [0.0] * instance.n
    solver.parameters.num_workers = 1
    for agent in sequence:
        model.maximize(utility[agent])
        assert solver.solve(model) == cp_model.OPTIMAL
        model.add(utility[agent] >= round(solver.objective_value))
        promised[agent] = round(solver.objective_value) / 100
    return promised
