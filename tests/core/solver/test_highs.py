"""HiGHS keeps state for the life of a thread, so each test has a process of its own."""

import subprocess
import sys

import pytest

START = """
import highspy, numpy as np, signal, threading, time
from scipy.sparse import csr_array
from landalloc_core.solver import highs

def theirs():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 2)
    model.addIntegral(0, 3)
    assert model.run() == highspy.HighsStatus.kOk

def ours():
    model = highs.new_model()
    model.addIntegral(0, 3, obj=-1)
    highs.run(model, 60)
    assert model.getObjectiveValue() == -3
    assert model.getOptions().threads == 1
"""
INTERRUPTED = """
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
weights = np.random.default_rng(0).integers(100, size=(6, 60))
half = weights.sum(axis=1) // 2
threading.Timer(0.5, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
try:
    highs.maximise(np.ones(60), csr_array(weights), half, half, seconds=1.5)
except KeyboardInterrupt:
    before = time.process_time()
    time.sleep(0.5)
    assert time.process_time() - before < 0.03, "the solve runs on"
    ours()
else:
    raise AssertionError("Ctrl-C was lost")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "steps",
    [
        "ours(); theirs(); ours()",
        "theirs(); ours(); theirs()",
        "threading.Timer(0.3, ours).start()",
        INTERRUPTED,
    ],
    ids=["ours first", "theirs first", "after the main thread", "interrupted"],
)
def test_our_solves_leave_the_callers_process_as_it_was(steps):
    done = subprocess.run([sys.executable, "-c", START + steps], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
