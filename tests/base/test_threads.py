"""BLAS's threads, and our own."""

import os
import subprocess
import sys
import threading

import pytest
from gnuradio.oparc.base.parallel import in_parallel

COUNTS = """
import threading
import scipy.linalg
from threadpoolctl import threadpool_info
from gnuradio.oparc.base.threads import blas_for

def count():
    print(max(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"))

def solve():
    with blas_for(8):
        count()

count()
solve()
block = threading.Thread(target=solve)
block.start()
block.join()
count()
"""


def test_a_solve_has_one_blas_thread_on_any_thread_and_gives_the_others_back():
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", COUNTS], env=environment, timeout=60)
    before, *later = map(int, printed.split())
    if before == 1:
        pytest.skip("BLAS has one core here")
    assert later == [1, 1, before]


def test_each_item_is_worked_once_and_no_thread_is_left():
    done, before = [], threading.active_count()
    in_parallel(lambda item, thread: done.append((item, thread)), range(100), 3)
    assert sorted(item for item, _ in done) == list(range(100))
    assert {thread for _, thread in done} <= {0, 1, 2}
    assert threading.active_count() == before


def test_an_error_on_another_thread_reaches_the_caller():
    both = threading.Barrier(2, timeout=10)

    def work(item, thread):
        both.wait()
        if thread:
            raise MemoryError

    with pytest.raises(MemoryError):
        in_parallel(work, range(2), 2)
