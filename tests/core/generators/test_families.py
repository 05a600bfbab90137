import pytest

from landalloc_core.analysis.claims.finding import family
from support import case_instance


@pytest.mark.parametrize(
    ("name", "n", "phi"),
    [
        ("single_edge", 5, 100),
        ("double_star", 6, 0.1),
        ("star_truthful", 6, 0.1),
        ("forced_neighbour", 5, 0.1),
    ],
)
def test_the_families_equal_the_reference_instances(name, n, phi):
    assert family(name, n, phi) == case_instance(name)
