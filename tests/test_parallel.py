import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skinseg._parallel import ordered_map, share


@given(st.integers(0, 50), st.integers(1, 5))
def test_shared_work_is_done_once_and_leaves_no_thread(count, threads):
    done, before = [], set(threading.enumerate())
    share(done.append, range(count), threads)
    assert sorted(done) == list(range(count))
    assert set(threading.enumerate()) <= before


def test_a_helpers_error_reaches_the_caller():
    failed = threading.Event()

    def work(_):
        if threading.current_thread() is threading.main_thread():
            assert failed.wait(30)
        else:
            failed.set()
            raise MemoryError

    with pytest.raises(MemoryError):
        share(work, range(2), 2)


@pytest.mark.parametrize("allowed", [0, 1])
@pytest.mark.parametrize("call", [share, lambda *given: list(ordered_map(*given))])
def test_work_is_done_once_where_too_few_threads_can_start(monkeypatch, allowed, call):
    started, start = [], threading.Thread.start

    def limited(thread):
        if len(started) == allowed:
            raise RuntimeError("can't start new thread")
        started.append(thread)
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", limited)
    done = []
    call(done.append, range(5), 3)
    assert sorted(done) == [0, 1, 2, 3, 4]
