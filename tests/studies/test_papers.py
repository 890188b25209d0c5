import pytest

from rbfgui.core.errors import InputError
from rbfgui.studies.papers import citation, reproduce


@pytest.mark.parametrize(
    ("paper", "author", "tables"),
    [("sparse-grid", "Georgoulis", 4), ("free-mesh", "Challacombe", 1), ("hierarchical", "Li", 5)],
)
def test_the_small_rows_are_met(paper, author, tables):
    figures = list(reproduce(paper))
    assert [figure for figure in figures if not figure.met] == []
    assert len({figure.table for figure in figures}) == tables
    assert author in citation(paper)


def test_an_unknown_paper_is_named_at_once():
    with pytest.raises(InputError, match="Did you mean 'sparse-grid'"):
        reproduce("sparse_grid")
