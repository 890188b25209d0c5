import os
import subprocess
import sys

CALLEE = "from rbfgui.numerics.jit import jit\n@jit\ndef inner(): return {}\n"
CALLER = (
    "from rbfgui.numerics.jit import jit\nfrom callee import inner\n"
    "@jit\ndef outer(): return inner()\n"
    "print(outer(), sum(outer.stats.cache_hits.values()))\n"
)


def test_the_cache_hits_until_a_callee_in_another_file_changes(tmp_path):
    def run(number):
        (tmp_path / "callee.py").write_text(CALLEE.format(number))
        environment = os.environ | {"RBFGUI_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", "import caller"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
