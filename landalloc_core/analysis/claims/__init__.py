"""Every claim of the paper that a computation can try, in the paper's order, and then ours.

A stored run knows a claim by its place in the list, so new ones go at the end.
"""

from . import examples, ours, theorems, welfare
from .finding import Claim, Finding

CLAIMS: list[Claim] = [
    theorems.subgraph_reduction,
    theorems.rainbow_reduction,
    welfare.half_approximation,
    examples.strategic_order,
    examples.choose_together,
    theorems.together_is_pareto_optimal,
    examples.choose_together_lie,
    theorems.together_is_truthful,
    theorems.together_fails_below_one,
    theorems.together_equals_adjacent,
    theorems.adjacent_is_pareto_optimal,
    examples.ties_break_pareto_optimality,
    theorems.adjacent_is_truthful,
    examples.forced_neighbour,
    examples.back_to_pool,
    examples.back_to_queue,
    welfare.rsd_floor,
    welfare.rsd_star_floor,
    welfare.rsd_star_needs_a_ranking,
    welfare.single_edge,
    welfare.friends_first_floor_above_one,
    welfare.friends_first_floor_below_one,
    theorems.friends_first_is_manipulable,
    welfare.adjacent_floor_above_one,
    welfare.adjacent_floor_below_one,
    examples.adjacent_floor_needs_random_ties,
    welfare.double_star,
    welfare.star_truthful,
    ours.every_draw_above_one,
    ours.in_expectation_below_one,
    ours.pairs_first_floor,
    ours.pairs_first_is_pareto_optimal,
    ours.pairs_first_is_truthful_about_values,
    ours.pairs_first_is_truthful_about_friends,
    ours.pairs_first_needs_its_conditions,
    ours.pareto_floor,
    ours.ceiling_for_true_values,
    ours.ceiling_for_one_sided_wishes,
    ours.nash_lottery_leaves_envy,
]

__all__ = ["CLAIMS", "Claim", "Finding"]
