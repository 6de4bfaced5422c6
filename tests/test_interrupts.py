"""Ctrl-C is a KeyboardInterrupt wherever it falls. Each child process signals only itself."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import statsmodels_logconcave as lc

pytestmark = pytest.mark.slow

KERNELS = """
from typing import NamedTuple
import numpy as np
from statsmodels_logconcave.base.jit import kernel

class Pair(NamedTuple):
    first: np.ndarray
    rest: tuple

@kernel
def count(values, rounds):
    values[0] = 1.0
    for i in range(rounds):
        values[1] = np.sin(values[1] + i)
    values[2] = 2.0
    return Pair(values, (values, 1))

@kernel(long=True)
def count_long(values, rounds):
    return count(values, rounds)
"""
CHILD = """
import signal, threading, time
import numpy as np
from numba.core import event
from statsmodels_logconcave_toy import count, count_long

signal.signal(signal.SIGINT, signal.default_int_handler)

def interrupt():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

def is_interrupted(function, values, rounds):
    try:
        function(values, rounds)
        time.sleep(20)
    except KeyboardInterrupt:
        return signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return False

def interrupt_once_running(values):
    def watch():
        while not values[0]:
            time.sleep(0.001)
        interrupt()
    threading.Thread(target=watch).start()
    return values

class InLLVM(event.Listener):
    calls = 0
    def on_start(self, started):
        self.calls += 1
        if self.calls == 3:
            interrupt()
    def on_end(self, ended):
        pass

with event.install_listener("numba:llvm_lock", InLLVM()):
    assert is_interrupted(count, np.zeros(3), 1)
assert not count.signatures, "the interrupt waited for the whole compilation"
assert count(np.zeros(3), 1).rest[1] == 1

assert is_interrupted(count, interrupt_once_running(np.zeros(3)), 10**7)

assert count_long(np.zeros(10**5), 1).first[2] == 2.0
values = interrupt_once_running(np.zeros(10**5))
assert is_interrupted(count_long, values, 10**15) and not values[2]
assert count_long(np.zeros(10**5), 1).first[2] == 2.0
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs pthread_kill")
@pytest.mark.parametrize("route", ["", "import numba; numba.version_info = (99, 0)"])
def test_an_interrupt_while_compiling_running_or_returning(tmp_path, route):
    (tmp_path / "statsmodels_logconcave_toy.py").write_text(KERNELS)
    environment = os.environ | {"PYTHONPATH": str(Path(lc.__file__).parents[1])}
    command = [sys.executable, "-c", route + CHILD]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, timeout=90)
    assert (done.returncode, done.stderr.decode()) == (0, "")
