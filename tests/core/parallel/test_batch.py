import itertools
import os

import pytest

from deduce import InputError, LimitError
from deduce.core.parallel.processes import map_in_order


def square_unless_seven(n):
    if n == 7:
        raise InputError("seven")
    return n * n


def test_results_come_in_order_from_other_processes():
    assert list(map_in_order(abs, range(0, -3000, -1), jobs=2)) == list(range(3000))


def test_endless_input_is_read_only_a_little_ahead():
    counter = itertools.count()
    assert list(itertools.islice(map_in_order(abs, counter, jobs=2), 20)) == list(range(20))
    assert next(counter) < 10_000


def test_an_error_comes_after_the_results_before_it():
    results = map_in_order(square_unless_seven, range(20), jobs=2)
    assert list(itertools.islice(results, 7)) == [n * n for n in range(7)]
    with pytest.raises(InputError, match="seven"):
        next(results)


def die_unless_first(n):
    return n and os._exit(1)


def test_a_killed_worker_is_reported():
    with pytest.raises(LimitError, match="killed"):
        list(map_in_order(die_unless_first, range(3), jobs=2))
