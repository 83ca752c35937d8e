import threading

import pytest
from threadpoolctl import threadpool_limits

from copulakit import _kernels
from copulakit._kernels._threads import SideBySide

pytestmark = pytest.mark.skipif(not _kernels.has_openmp(), reason="tasks then run one by one")


@pytest.fixture
def threads():
    with threadpool_limits(2, "openmp"):
        with SideBySide(True, has_short_kernels=True) as pool:
            yield pool
        assert _kernels.thread_count() == 2


def test_tasks_overlap_and_their_results_keep_their_order(threads):
    second_is_done = threading.Event()

    def task(number, _):
        if number == 1:
            second_is_done.set()
        return number, second_is_done.wait(30), _kernels.thread_count()

    assert list(threads.map(task, range(3))) == [(number, True, 1) for number in range(3)]


def test_a_failure_is_raised_and_ends_the_other_tasks(threads):
    has_begun, has_ended = threading.Event(), threading.Event()

    def task(number, check):
        if number == 0:
            has_begun.wait(30)
            raise KeyError(number)
        has_begun.set()
        try:
            for _ in range(30_000):
                has_ended.wait(0.001)
                check()
        except Exception:
            has_ended.set()
            raise

    with pytest.raises(KeyError):
        list(threads.map(task, range(2)))
    assert has_ended.wait(20)
