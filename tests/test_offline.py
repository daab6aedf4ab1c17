import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.isolated import CONTROL, NAMESPACES, NO_NAMESPACE
from tests.support.station import REPOSITORY


def test_an_offline_station_looks_up_no_name_and_leaves_nothing_in_the_home_folder(tmp_path):
    if not shutil.which("unshare"):
        pytest.skip("unshare is not installed")
    trial = subprocess.run([*NAMESPACES, "true"], capture_output=True, text=True)
    if trial.returncode:
        pytest.skip(f"network namespaces are not allowed here: {trial.stderr}")
    (home := tmp_path / "home").mkdir()
    # Nothing else is inherited: libraries keep quiet when they see CI or their own switch.
    environment = {"PATH": os.environ["PATH"], "HOME": str(home)}
    run = subprocess.run(
        [*NAMESPACES, sys.executable, "-m", "tests.support.isolated", tmp_path],
        cwd=REPOSITORY,
        env=environment,
        capture_output=True,
        text=True,
    )
    if run.returncode == NO_NAMESPACE:
        pytest.skip(f"a namespace may not have its own resolver here: {run.stderr}")
    assert run.returncode == 0, run.stderr
    assert (json.loads(run.stdout), list(home.rglob("*"))) == ([CONTROL], [])


@pytest.mark.parametrize("package", ["hivehive", "tools"])
def test_telemetry_is_off_before_any_module_of_ours_runs(package):
    program = f"import {package}, os; print(os.environ['ORT_DISABLE_TELEMETRY'])"
    environment = {"ORT_DISABLE_TELEMETRY": "0"}
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=REPOSITORY, env=environment
    )
    assert printed == b"1\n"
