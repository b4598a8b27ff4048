"""Whole jobs, run ahead of the one who uses their results."""

import threading

import pytest

from audiosep.runtime import threads


@pytest.fixture(autouse=True)
def two(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(threads, "_state", threading.local())


def test_jobs_run_side_by_side_on_one_thread_each_and_come_in_order():
    both = threading.Barrier(2, timeout=60)

    def job(k):
        both.wait()
        return k, threads.count()

    assert list(threads.ahead(job, range(6), 2)) == [(k, 1) for k in range(6)]


def test_without_room_for_two_each_job_has_all_threads():
    assert list(threads.ahead(lambda _: threads.count(), range(3), 1)) == [2, 2, 2]


def test_an_error_is_raised_in_its_turn_and_little_more_is_started():
    started = []
    results = threads.ahead(lambda k: started.append(k) or 1 / (k - 1), range(50), 2)
    assert next(results) == -1
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert max(started) <= 3
