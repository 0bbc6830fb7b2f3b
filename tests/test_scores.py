"""Outside checks: the solver against CPS, and real earthquakes against published tensors."""

import subprocess
import sys

import pytest

from tests.support.helpers import with_mtinv_on_the_path


@pytest.mark.parametrize("script", ["score_greens.py", "score_events.py"])
def test_the_shared_score_scripts_pass(shared, script):
    done = subprocess.run(
        [sys.executable, shared / script],
        env=with_mtinv_on_the_path(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
