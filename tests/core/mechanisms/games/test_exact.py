import pytest

import landalloc_core as la


@pytest.mark.parametrize(
    ("order", "utilities"), [([0, 1], [1, 0.25]), ([1, 0], [0.5, 1]), (None, [0.75, 0.625])]
)
def test_an_announced_order_is_the_one_given_or_else_any_with_equal_chance(order, utilities):
    instance = la.Instance([[1, 0.5], [1, 0.25]])
    assert la.expectation(instance, "sd_strategic", order=order).utilities.tolist() == utilities
