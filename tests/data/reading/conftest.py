import numpy as np
import pytest

import rbfgui
from rbfgui.data.reading import text


@pytest.fixture
def saved(tmp_path):
    def save(names, *columns, name="table.csv"):
        np.savetxt(
            tmp_path / name, np.column_stack(columns), "%.17g", ",", header=names, comments=""
        )
        return tmp_path / name

    return save


@pytest.fixture(params=["python", "compiled"])
def read_text(request, tmp_path, monkeypatch):
    """Reads text or bytes as a file, by each of the two paths that a table can take."""
    monkeypatch.setattr(text, "COMPILED_FROM", 0 if request.param == "compiled" else 2**40)
    monkeypatch.setattr(text, "FOOTER_LINES", 1)  # or a short file would all be left to Python

    def read(content, name="table.txt", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rbfgui.read(path, **options)

    return read


@pytest.fixture
def written(tmp_path):
    def write(header, rows, name="table.csv"):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write
