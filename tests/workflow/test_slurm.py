"""A real one-node Slurm on the loopback interface. Run it with `make test-slurm`, as root."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
from studies import SWEEP, Study

pytestmark = pytest.mark.slurm
CONFIG = Path("/etc/slurm/slurm.conf")  # jobs find it nowhere else
SETTINGS = """
ClusterName=herbivory
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
SlurmdParameters=config_overrides
SelectType=select/cons_tres
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout


@pytest.fixture
def slurm(tmp_path):
    if CONFIG.exists():
        pytest.fail(f"{CONFIG} exists. This test does not touch a Slurm that is already set up.")
    if os.geteuid() or not shutil.which("slurmctld"):
        pytest.fail("This test needs root, and Debian's slurmctld, slurmd and slurm-client.")
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
        ports = one.getsockname()[1], two.getsockname()[1]
    for name in ("state", "spool"):
        (tmp_path / name).mkdir()
    daemons = []
    with CONFIG.open("x") as file:
        file.write(SETTINGS.format(host=socket.gethostname().partition(".")[0], ports=ports, folder=tmp_path))
    try:
        daemons += (subprocess.Popen([daemon, "-D"], cwd=tmp_path) for daemon in ("slurmctld", "slurmd"))
        deadline = time.monotonic() + 60
        while ask("sinfo", "--noheader", "--format=%T").strip() != "idle":
            assert time.monotonic() < deadline, "the node did not come up"
            time.sleep(0.5)
        yield
    finally:
        for daemon in daemons:
            daemon.terminate()
            daemon.wait()
        CONFIG.unlink()


def test_a_chunked_sweep_gives_the_same_bytes_as_a_local_run(slurm, small, tmp_path):
    study = Study.new(tmp_path / "study", delays=SWEEP)
    study.run(
        "snakemake", "--profile", "workflow/profiles/slurm", "--slurm-status-command", "squeue", "--slurm-no-account",
        "--slurm-init-seconds-before-status-checks", 5,
    )  # fmt: skip
    assert ask("squeue", "--states=all", "--noheader", "--format=%T").split() == ["COMPLETED"] * 2
    assert study.checksums() == small.checksums()
