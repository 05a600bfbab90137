"""Find the optimum: the allocation with the greatest welfare.

The problem is NP-hard, so the solver closes in from two sides. A `Progress` holds the best
allocation found and the lowest upper bound proven. Every method offers it allocations and tightens
its bound, and the work ends when the two meet or time runs out.

`solve.py` chooses the route:

1. If no friendship has weight, or the map has no edges, the optimum is a plain assignment of
   agents to plots (`matchings.py`).
2. With one friend each and at most 12 plots, dynamic programming solves it (`subsets.py`).
3. Otherwise two quick allocations are tried against a simple bound, which may already settle it.
4. The problem is a set partitioning, here called the packing model (`packing/`), with a column
   for each way in which friends can live together: pairs on an edge, and clusters of three or more
   (`friend_clusters.py`). Any prices on its agents and plots give an upper bound (`prices.py`).

   - Up to a few hundred agents, branch and bound solves it (`search.py`), with prices from a
     small dual simplex method (`simplex.py`).
   - Beyond that, column generation finds the prices (`large.py`), and local search improves the
     allocations (`polish.py`).
   - If a gap remains, HiGHS gets the columns that the prices cannot rule out (`finish_with_mip`).
5. A whole network of friends has too many clusters to list (`networks/`). Annealing and tabu
   search find a good allocation (`annealing.py`, `tabu.py`). The relaxation of a general model
   bounds it (`general.py`, `short_cycles.py`, `relaxation.py`), and HiGHS tries to close the gap.

`promises/` asks other questions of the packing model, for the mechanisms that make promises.

Read `progress.py`, `packing/model.py` and `packing/prices.py` first, since the rest use their
terms. Every random generator here has a fixed seed, so the answer is repeatable unless there is a
time limit.
"""

from .solve import Optimum, SeriesSolver, above, optima, optimum, simple_bound, warm_up

__all__ = ["Optimum", "SeriesSolver", "above", "optima", "optimum", "simple_bound", "warm_up"]
