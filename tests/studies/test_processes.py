"""Parts that are shared out among processes come back whole, whatever becomes of a worker."""

import math
import os
import subprocess
import sys
import time
from functools import partial

import filelock
import pytest
import xarray as xr
from specimens import DATA
from squares import Squares

from soffit.reliability.compiling.cache_keys import lasting_digest
from soffit.reliability.model_errors.convergence import LONG_FITS
from soffit.studies import load, run
from soffit.studies.bundled import example_path
from soffit.studies.execution.delegating import _if_alike, delegated, while_sampling
from soffit.studies.execution.environment import environment
from soffit.studies.execution.own_process import netcdf_bytes
from soffit.studies.execution.processes import shared_out
from soffit.studies.execution.worker import Worker, WorkerError
from soffit.studies.inputs.reading import read_study
from soffit.studies.output.folders import write_folder
from soffit.studies.running import run_study


@pytest.mark.parametrize("worker_dies", [False, True])
def test_every_part_comes_back_once(tmp_path, worker_dies):
    parts = sorted(shared_out(Squares(os.getpid(), tmp_path / "begun", worker_dies), range(20), 1))
    assert [(number, square) for number, (square, _) in parts] == [(number, number**2) for number in range(20)]
    assert (tmp_path / "begun").exists()
    assert len({process for _, (_, process) in parts}) == (1 if worker_dies else 2)


def test_a_job_that_cannot_be_sent_is_done_here_and_raises_its_own_error():
    assert dict(shared_out(lambda number: -number, range(4), 1)) == {0: 0, 1: -1, 2: -2, 3: -3}
    with pytest.raises(ZeroDivisionError):
        list(shared_out(lambda number: 1 / (number - 2), range(4), 1))


def test_a_worker_writes_the_same_result_and_one_that_has_died_is_done_without(tmp_path):
    result = load(DATA / "format_1_slab.nc")
    with Worker("soffit.studies.execution.own_process:prepare_worker") as worker:
        write_folder(result, tmp_path / "there", with_report=False, worker=worker)
        assert (tmp_path / "there/result.nc").read_bytes()[:4] == worker.call(netcdf_bytes, xr.DataTree())[:4]
        with pytest.raises(WorkerError):
            worker.call(os._exit, 1)
        write_folder(result, tmp_path / "here", with_report=False, worker=worker)
    assert load(tmp_path / "there/result.nc").identical(load(tmp_path / "here/result.nc"))


def test_a_worker_samples_only_what_it_has_the_same_code_for():
    starts = []
    with Worker("soffit.studies.execution.environment:environment") as worker:
        with while_sampling(lambda: starts.append("started"), worker):
            assert LONG_FITS.get()(environment) == environment()
            assert LONG_FITS.get()(lambda: {"process": os.getpid()}) == {"process": os.getpid()}
        assert worker.call(_if_alike, environment, "another key") == []
        assert worker.call(_if_alike, environment, lasting_digest(environment)) == [environment()]
    assert starts == ["started"]


def test_a_job_that_fails_in_a_worker_raises_its_own_error_and_the_worker_lives_on():
    with Worker("soffit.studies.execution.environment:environment") as worker:
        with pytest.raises(ValueError, match="math domain error"):
            delegated(partial(math.sqrt, -1), worker)()
        assert worker.call(math.sqrt, 4) == 2


def test_a_worker_ends_in_the_middle_of_a_job_when_its_command_is_killed(tmp_path):
    """Or it would go on adding trials to a database that the next run has opened. It holds a lock while it lives."""
    job = "import filelock, time; (held := filelock.FileLock('lock')).acquire(); open('begun', 'w'); time.sleep(300)"
    program = f"from soffit.studies.execution.worker import Worker; Worker('os:getpid').call(exec, {job!r})"
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as command:
        while not (tmp_path / "begun").exists() and command.poll() is None:
            time.sleep(0.01)
        command.kill()
    assert (tmp_path / "begun").exists()
    with filelock.FileLock(tmp_path / "lock", timeout=60) as free:
        assert free.is_locked


@pytest.mark.slow
def test_trials_in_a_worker_are_those_of_a_run_without_one(tmp_path):
    path = example_path("column")
    alone = run(path, tmp_path / "alone")
    with Worker("soffit.studies.execution.own_process:prepare_worker") as worker:
        helped = run_study(path, *read_study(path), tmp_path / "helped", None, lambda *_: None, False, worker=worker)
        assert worker.call(eval, "'optuna' in __import__('sys').modules")  # only running trials imports it
    assert helped["search"].identical(alone["search"])
    assert run(path, tmp_path / "helped")["search/trials"].attrs["resumed"] == alone["search/trials"].sizes["trial"]


def test_the_command_itself_writes_its_result(tmp_path):
    """Only it starts a worker, and hides modules from xarray. v_min of EC2 is 0.035·2^1.5·√25 MPa here."""
    study = 'model = "punching.ec2_2004"\nmember = { d = "200 mm", c1 = "300 mm", fc = "25 MPa", rho = "0.1 %" }'
    (tmp_path / "slab.toml").write_text(study)
    command = [sys.executable, "-c", "from soffit.studies.cli import main; main()", "run", "slab.toml"]
    subprocess.run(command, cwd=tmp_path, check=True)
    resistance = load(tmp_path / "slab-results/result.nc")["assessment/resistance"].min()
    assert resistance == pytest.approx(0.035 * 2**1.5 * 5 * (1200 + 800 * math.pi) * 200)
