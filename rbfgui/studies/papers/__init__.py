"""The papers' tables and figures, computed afresh.

Each paper has a module here, with a `CITATION`, `comparisons(full, progress)` and `FIGURES`.
"""

from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

from rbfgui.core.errors import unknown
from rbfgui.core.progress import SILENT, Progress
from rbfgui.studies.papers.comparison import Comparison, Skipped
from rbfgui.studies.papers.figure import Figure

PAPERS = ("partition", "sparse-grid", "free-mesh", "hierarchical", "summation")


def _module(paper: str) -> ModuleType:
    if paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    return import_module(f"{__name__}.{paper.replace('-', '_')}")


def citation(paper: str) -> str:
    return str(_module(paper).CITATION)


def reproduce(
    paper: str, full: bool = False, progress: Progress = SILENT
) -> Iterator[Comparison | Skipped]:
    """Our numbers beside those printed in `paper`: the small rows, or all of them if `full`."""
    rows: Iterator[Comparison | Skipped] = _module(paper).comparisons(full, progress)
    return rows


def figures_of(paper: str) -> tuple[Figure, ...]:
    return tuple(_module(paper).FIGURES)
