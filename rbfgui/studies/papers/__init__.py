"""The papers' tables, computed afresh.

Each paper has a module here, with a `CITATION` and `comparisons(full, progress)`.
"""

from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

from rbfgui.core.errors import unknown
from rbfgui.core.progress import SILENT, Progress
from rbfgui.studies.papers.comparison import Comparison

PAPERS = ("partition", "sparse-grid", "free-mesh", "hierarchical", "summation")


def _module(paper: str) -> ModuleType:
    if paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    return import_module(f"{__name__}.{paper.replace('-', '_')}")


def citation(paper: str) -> str:
    return str(_module(paper).CITATION)


def reproduce(paper: str, full: bool = False, progress: Progress = SILENT) -> Iterator[Comparison]:
    """Our figures beside those printed in `paper`: the small rows, or all of them if `full`."""
    figures: Iterator[Comparison] = _module(paper).comparisons(full, progress)
    return figures
