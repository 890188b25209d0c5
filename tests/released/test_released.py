"""Programs written for a release keep working, and give what they gave."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

PROGRAMS = sorted(Path(__file__).parent.glob("program_*.py"))


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_a_released_program_prints_what_it_printed(program, tmp_path):
    found = json.loads(subprocess.check_output([sys.executable, program], cwd=tmp_path))
    for name, numbers in json.loads(program.with_suffix(".json").read_text()).items():
        np.testing.assert_allclose(found[name], numbers, rtol=1e-5, atol=1e-7, err_msg=name)
