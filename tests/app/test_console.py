"""A pipe on Windows has the system's code page, which lacks ε and the minus sign."""

import io
import sys

import pytest

from rbfgui.cli import main
from rbfgui.core.console import spell_out_missing_characters


@pytest.mark.parametrize(
    ("encoding", "errors", "expected"),
    [
        ("cp1252", "strict", "epsilon ~ -2 × 10^-4 m², \\u0141ód\\u017a"),
        ("ascii", "surrogateescape", "epsilon ~ -2 x 10^-4 m^2, \\u0141\\xf3d\\u017a"),
        ("cp1252", "replace", "? ? ?2 × 10?? m², ?ód?"),
        ("utf-8", "strict", "ε ≈ −2 × 10⁻⁴ m², Łódź"),
    ],
)
def test_what_the_encoding_lacks_is_spelt_out(monkeypatch, encoding, errors, expected):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding, errors)
    monkeypatch.setattr(sys, "stdout", pipe)
    spell_out_missing_characters()
    print("ε ≈ −2 × 10⁻⁴ m², Łódź", end="", flush=True)
    assert pipe.buffer.getvalue().decode(encoding) == expected


def test_the_command_line_spells_out_the_name_of_a_column(monkeypatch, tmp_path):
    (tmp_path / "a.csv").write_text("x,y,ε\n0,0,1\n1,0,2\n0,1,4\n1,1,3\n", "utf-8")
    pipe = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", pipe)
    assert main(["info", str(tmp_path / "a.csv")]) == 0
    assert b"epsilon" in pipe.buffer.getvalue()
