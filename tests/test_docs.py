"""The manual's examples run, its links lead somewhere, and its kernel table is the code's."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from rbfgui.cli import main
from rbfgui.lessons import lesson_files, read_lesson
from rbfgui.numerics.kernels import KERNELS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("rbfgui ")]


def pages(having):
    return pytest.mark.parametrize("page", [*filter(having, PAGES)], ids=lambda page: page.stem)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "examples" / "groundwater.csv", tmp_path)
    x, y = np.random.default_rng(0).random((2, 150)) * 500
    table = np.c_[x + 329_000, y + 5_846_000, 40 + 5 * np.sin(x / 100) + y / 50]
    np.savetxt("survey.csv", table, "%.3f", ",", header="easting,northing,depth", comments="")
    np.savetxt("wells.csv", table[:5, :2] + 3, "%.3f", ",", header="easting,northing", comments="")


@pages(lambda page: blocks(page, "python"))
def test_python_examples_run(page):
    exec("\n".join(blocks(page, "python")), {})


def with_less_work(arguments):
    """The same command on a coarser grid, or with fewer values of ε."""
    if arguments[0] == "sweep":
        return [*arguments, "--steps", "2"]
    has_grid = arguments[0] == "fit" and not {"--at", "--profile"} & set(arguments)
    return [*arguments, "--grid", "24"] if has_grid else arguments


@pages(commands)
def test_commands_run(page):
    for arguments in commands(page):
        assert main(with_less_work(arguments)) == 0, arguments
        assert "-o" not in arguments or Path(arguments[arguments.index("-o") + 1]).stat().st_size


@pages(lambda page: "](" in page.read_text("utf-8"))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_teaching_page_has_a_valid_lesson_and_lists_those_that_ship():
    page = ROOT / "docs" / "teaching.md"
    Path("lesson.toml").write_text(blocks(page, "toml")[0], "utf-8")
    assert len(read_lesson(Path("lesson.toml")).steps) == 2
    for path in lesson_files():
        assert f"| {read_lesson(path).title} |" in page.read_text("utf-8")


def test_the_kernel_table_is_current():
    text = (ROOT / "docs" / "methods.md").read_text("utf-8")
    for kernel in KERNELS.values():
        assert f"| `{kernel.name}` | {kernel.formula} | {kernel.min_degree} |" in text
