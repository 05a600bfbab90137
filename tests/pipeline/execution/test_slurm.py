import os

import pytest
from dask_jobqueue.slurm import SLURMJob
from pandas.testing import assert_frame_equal

from landalloc.cli import main
from landalloc.execution.slurm import job_settings
from landalloc.sweeps.plan import plan_sweep
from support import rows_of


def test_the_slurm_job_retires_its_worker_before_the_wall_time(tmp_path):
    overrides = ["cluster=slurm", "cluster.queue=short", "cluster.walltime=00:30:00"]
    settings = job_settings(plan_sweep(overrides, None).cluster, tmp_path)
    script = SLURMJob("tcp://127.0.0.1:1", name="w", **settings).job_script()
    for part in (
        "-p short",
        "-t 00:30:00",
        "--cpus-per-task=4",
        "--nthreads 4",
        "--lifetime 1620s",
    ):
        assert part in script


@pytest.mark.skipif(not os.environ.get("LANDALLOC_TEST_SLURM"), reason="opt-in: needs SLURM")
@pytest.mark.slow
def test_a_real_slurm_node(gated, tmp_path, capsys):
    arguments, expected = gated
    small = ["cluster=slurm", "cluster.jobs=2", "cluster.cores=1", "cluster.memory=1GB"]
    words = ["sweep", *arguments, *small, "cluster.host=127.0.0.1", "--out", str(tmp_path)]
    assert main([*words, "cluster.queue=no_such_queue"]) == 2
    assert "SLURM refuses the job" in capsys.readouterr().err
    assert main([*words, "cluster.wait=120"]) == 0
    assert_frame_equal(rows_of(tmp_path), expected, check_exact=True)
