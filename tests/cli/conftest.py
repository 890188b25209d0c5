import pytest

from rbfgui.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(["fit", *line.split()]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run
