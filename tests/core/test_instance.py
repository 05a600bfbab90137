import numpy as np
import pytest

import landalloc_core as la


def test_utilities_with_asymmetric_weights_many_friends_and_a_spare_plot():
    values = [[0.5, 0, 0, 0], [0, 0.25, 0, 0], [0, 0, 1, 0.125]]
    instance = la.Instance(values, [(1, 0), (1, 2)], [(1, 0, 2, 3), (1, 2, 5, 7)])
    assert list(instance.utilities([0, 1, 2])) == [3.5, 7.25, 8]
    assert instance.welfare([0, 1, 3]) == 3.5 + 2.25 + 0.125


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 1.5]],), r"values\[0\]\[1\] must be a number from 0 to 1, not 1.5"),
        (([[0, np.nan]],), "not nan"),
        (([[0, "1"]],), "not '1'"),
        (([[0, None]],), "not None"),
        (([[0, 1], [1]],), "different lengths"),
        (([],), "must be a table"),
        (([[1], [1]],), "2 agents but only 1 plots"),
        ((np.zeros((1, 10_001)),), "limit is 10,000"),
        ((np.eye(2), [(0, 2)]), "from 0 to 1, not 2"),
        ((np.eye(2), [(0, 0.5)]), "whole number"),
        ((np.eye(2), [(1, 1)]), "to itself"),
        ((np.eye(2), [0, 1]), "must be two plots"),
        ((np.eye(2), [], [(0, 1, -1, 1)]), "must be a number from 0"),
        ((np.eye(2), [], [(0, 1, 1.0, np.inf)]), "must be a number from 0"),
        ((np.eye(2), [], [(0, 0, 1, 1)]), "her own friend"),
        ((np.eye(2), [], [(0, 1, 1, 1), (1, 0, 1, 1)]), "twice"),
    ],
)
def test_bad_instances_name_the_cause(arguments, message):
    with pytest.raises(la.InputError, match=message):
        la.Instance(*arguments)


def test_an_instance_does_not_change_with_its_source():
    values = np.eye(2)
    instance = la.Instance(values)
    values[0, 0] = 0
    assert instance.welfare([0, 1]) == 2
