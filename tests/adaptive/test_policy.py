import pickle

import numpy as np
import pytest

from harq.link.policy import Policy
from harq.parameters.errors import InputError

POLICY = Policy([[1], [0.2, 0.7, 1]], [[0.3], [0.05, 0.15, 0]], [[30], [5, 15, 0]])


def test_a_threshold_belongs_to_the_level_below_it():
    missing = [-0.1, 0, 1e-300, 0.2, np.nextafter(0.2, 1), 0.7, 0.71, 1]
    assert POLICY.lengths(1, missing).tolist() == [0, 0, 0.05, 0.05, 0.15, 0.15, 0, 0]
    assert POLICY.lengths(0, 1) == 0.3


def test_a_policy_is_a_value():
    tables = POLICY.thresholds, POLICY.rho, POLICY.symbols
    again = Policy(*([np.array(row) for row in table] for table in tables))
    assert again == POLICY == pickle.loads(pickle.dumps(POLICY))
    assert hash(again) == hash(POLICY)
    assert type(again.symbols[1][0]) is int
    assert Policy(POLICY.thresholds, POLICY.rho) != POLICY


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (([], []), "first attempt has one level"),
        (([[0.5, 1]], [[1, 1]]), "first attempt has one level"),
        (([[1], [0.5, 0.5, 1]], [[1], [1, 2, 3]]), r"thresholds\[1\] must rise"),
        (([[1], [0.5]], [[1], [1]]), "end at 1"),
        (([[1], [1]], [[1], [1, 2]]), "one value for each threshold"),
        (([[1]], [[np.nan]]), "rho = nan"),
        (([[1]], [[0]]), "cannot be empty"),
        (([[1]], [0.3]), "one list of numbers"),
        (([[1]], [[0.3]], [[2.5]]), "symbols = 2.5"),
    ],
)
def test_a_malformed_table_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        Policy(*tables)


@pytest.mark.parametrize(("attempt", "missing"), [(2, 0.5), (-1, 0.5), (1, 1.5), (1, np.nan)])
def test_a_look_up_outside_the_table_is_refused(attempt, missing):
    with pytest.raises(InputError, match=r"attempt|missing"):
        POLICY.lengths(attempt, missing)
