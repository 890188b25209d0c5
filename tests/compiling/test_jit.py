import sys

from rbfgui.compiling import code_cache
from rbfgui.compiling.clock import compiling, is_compiling
from rbfgui.compiling.jit import Compiled, is_plain, jit, plain_version, quickest


def test_processes_share_the_cache_until_anything_in_the_machine_code_changes(run_versions):
    assert [line[:2] for line in run_versions("original", processes=2)] == ["11", "11"]
    lines = run_versions("original", "new_constant", "new_fields")
    assert lines == ["11 loaded", "12 compiled", "21 compiled"]


def test_a_wait_is_announced_once_if_someone_is_watching(monkeypatch, capsys):
    monkeypatch.setattr(compiling, "announces", None)
    for is_terminal, lines in ((False, 0), (True, 1), (True, 0)):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        with compiling():
            assert is_compiling()
        assert capsys.readouterr().err.count("Compiling") == lines


def test_a_damaged_file_is_a_miss_and_an_unwritable_cache_no_error(tmp_path):
    path = tmp_path / "function" / "code"
    code_cache.write(path, b"machine code")
    assert code_cache.read(path) == b"machine code"
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    assert code_cache.read(path) is None
    code_cache.write(path / "below a file", b"machine code")
    assert code_cache.read(path / "below a file") is None


@jit
def form():
    return "compiled"


@plain_version(form)
def form_in_numpy():
    return "plain"


@jit
def caller():
    return form()


def test_small_data_take_the_plain_form_of_every_callee(monkeypatch):
    monkeypatch.delenv("RBFGUI_COMPILE", raising=False)
    assert quickest(caller, 52)() == "plain"
    assert quickest(caller, 5000) is caller
    assert quickest(caller, 52, targets=10**8) is caller
    monkeypatch.setenv("RBFGUI_COMPILE", "always")
    assert quickest(caller, 52) is caller


def test_middling_data_are_plain_until_the_code_is_cached_or_worth_it(monkeypatch, tmp_path):
    monkeypatch.delenv("RBFGUI_COMPILE", raising=False)
    monkeypatch.setenv("RBFGUI_CACHE", str(tmp_path))
    function = Compiled(caller.source)
    assert is_plain(function, 200)
    function.plain_seconds = 60.0
    assert not is_plain(function, 200)
    function.plain_seconds = 0.0
    function.folder.mkdir(parents=True)
    assert not is_plain(function, 200)
    assert is_plain(function, 52)
