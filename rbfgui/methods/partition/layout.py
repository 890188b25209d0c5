"""From sites and a patch size to a cover."""

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.limits import require_at_most
from rbfgui.core.progress import Progress
from rbfgui.methods.partition.adaptive import adaptive_cover
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.grid import grid_cover
from rbfgui.numerics.polynomials import term_count
from rbfgui.numerics.tree import build_tree

COVERS = {"adaptive": adaptive_cover, "grid": grid_cover}
MAX_PATCH_SIZE = 400


def patch_size(wanted: int, dim: int, degree: int) -> int:
    """The size wanted, or more if that leaves no room for twice the polynomial's terms."""
    terms, remedy = term_count(dim, degree), "Lower the degree, or use dense."
    require_at_most(terms, MAX_PATCH_SIZE // 2, "polynomial terms", remedy)
    return max(wanted, 2 * terms)


def lean_size(dim: int) -> int:
    """The smallest patches that lose little accuracy. In 2-D they are the paper's."""
    return 50 if dim <= 2 else 100


def usual_size(cover: str, count: int, dim: int) -> int:
    """Where time hardly matters, larger patches hide their seams better."""
    return 100 if cover == "adaptive" and dim == 2 and count <= 50_000 else lean_size(dim)


def lay_cover(points: Floats, name: str, size: int, progress: Progress) -> tuple[Cover, Ints]:
    """The cover, and the given index of each of its points."""
    progress.update(0, "Laying patches")
    tree = build_tree(points, 32, progress=progress)
    cover = COVERS[name](tree, size, progress.part(0.4, 1, "Laying patches"))
    progress.check()
    return cover, tree.order
