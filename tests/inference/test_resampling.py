import _thread
import threading
import time

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from statsmodels.tools.sm_exceptions import EstimationWarning

from statsmodels_logconcave.inference.resampling import run_replicates


def draw(generator):
    return generator.normal(size=3)


def test_each_replicate_has_its_own_child_seed():
    entropy = int.from_bytes(np.random.default_rng(5).bytes(16), "little")
    children = np.random.SeedSequence(entropy).spawn(40)
    expected = [draw(np.random.default_rng(child)) for child in children]
    assert_array_equal(run_replicates(draw, 40, rng=5).values, expected)


@pytest.mark.parametrize("reps", [1, 2, 3, 200])
@pytest.mark.parametrize("n_jobs", [2, 3, -1])
def test_workers_do_not_change_the_result(reps, n_jobs):
    alone = run_replicates(draw, 200, rng=1).values
    assert_array_equal(run_replicates(draw, reps, rng=1, n_jobs=n_jobs).values, alone[:reps])


@pytest.mark.slow
def test_processes_do_not_change_the_result():
    with joblib.parallel_config(backend="loky", n_jobs=2):
        spread = run_replicates(lambda generator: generator.normal(size=3), 30, rng=1)
    assert_array_equal(spread.values, run_replicates(draw, 30, rng=1).values)


@pytest.mark.slow
def test_large_arrays_reach_processes_as_they_are():
    large = np.ones(500_000)  # a read-only map of it would need kernels of its own
    with joblib.parallel_config(backend="loky", n_jobs=2):
        assert run_replicates(lambda generator: large.flags.writeable, 3).values.all()


def test_seed_sequences_are_reusable_and_generators_move_on():
    seed, generator = np.random.SeedSequence(3), np.random.default_rng(3)
    first, again, third, fourth = (
        run_replicates(draw, 4, rng=rng).values for rng in (seed, seed, generator, generator)
    )
    assert_array_equal(first, again)
    assert not np.isin(third, fourth).any()


def test_parallel_config_sets_the_number_of_threads():
    def task(generator):
        return threading.current_thread() is threading.main_thread()

    assert run_replicates(task, 10).values.all()
    with joblib.parallel_config(n_jobs=2):
        assert not run_replicates(task, 10).values[1:].any()
        assert run_replicates(task, 10, n_jobs=1).values.all()


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_failures_are_counted_and_reported(n_jobs):
    def task(generator):
        value = generator.random()
        if value < 0.1:
            raise ValueError("too small")
        return np.nan if value > 0.9 else value

    every = run_replicates(lambda generator: generator.random(), 100, rng=2).values
    good = (every >= 0.1) & (every <= 0.9)
    with pytest.warns(EstimationWarning, match=f"{(~good).sum()} of 100 replicates failed"):
        result = run_replicates(task, 100, rng=2, n_jobs=n_jobs)
    assert_array_equal(result.values, every[good])
    assert result.failed == (~good).sum()
    assert ("too small" if every[~good][0] < 0.1 else "NaN") in result.cause


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_mostly_failing_is_an_error(n_jobs):
    with pytest.raises(RuntimeError, match=r"too many.*ZeroDivisionError"):
        run_replicates(lambda g: 1 / int(g.random() < 0.2), 400, rng=0, n_jobs=n_jobs)
    with pytest.raises(RuntimeError, match=r"too many.*NaN"):
        run_replicates(lambda g: None, 10**9, n_jobs=n_jobs)


def test_changing_shape_is_an_error():
    with pytest.raises(ValueError, match="different shapes"):
        run_replicates(lambda generator: np.zeros(generator.integers(1, 4)), 20, rng=0)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_interrupt_stops_the_work(n_jobs):
    calls = []

    def task(generator):
        calls.append(ticket := object())
        if len(calls) >= 20 and calls[19] is ticket:
            _thread.interrupt_main()
        time.sleep(0.005)
        return 0.0

    with pytest.raises(KeyboardInterrupt):
        run_replicates(task, 100_000, n_jobs=n_jobs)
    time.sleep(0.3)
    assert len(calls) < 1000


def test_progress_bar(capsys):
    run_replicates(draw, 5, progress=True, description="Drawing")
    assert "Drawing" in capsys.readouterr().err
    run_replicates(draw, 5)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    "options", [{"reps": 0}, {"reps": 2.5}, {"n_jobs": 0}, {"n_jobs": "2"}, {"rng": -1}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        run_replicates(draw, **{"reps": 3, **options})
