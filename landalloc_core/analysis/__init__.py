"""What can be said of a mechanism: its bounds, its measured ratio, audits and worst cases."""

from .bounds import bound, ceiling_for, floor_at, floor_for
from .claims import CLAIMS
from .manipulation import Manipulation, find_manipulation, takes_reports
from .measure import Measurement, measure_by_trials, measure_exactly
from .pareto import find_dominating
from .ratio import judge
from .worst_case import STARTS, Problem, exact_is_affordable, find_worst
from .worst_case.search import check_size

__all__ = [
    "CLAIMS",
    "STARTS",
    "Manipulation",
    "Measurement",
    "Problem",
    "bound",
    "ceiling_for",
    "check_size",
    "exact_is_affordable",
    "find_dominating",
    "find_manipulation",
    "find_worst",
    "floor_at",
    "floor_for",
    "judge",
    "measure_by_trials",
    "measure_exactly",
    "takes_reports",
]
