import numpy as np
import shapely

from rbfgui.data.dataset import Dataset
from rbfgui.data.excerpts import excerpt_of
from rbfgui.data.windows import windows_of


def test_an_excerpt_keeps_every_barrier_between_its_sites_and_drops_the_far_ones():
    random = np.random.default_rng(0)
    points = random.random((5000, 2))
    lines = random.random((20, 1, 2)) + np.cumsum(random.normal(0, 0.02, (20, 50, 2)), axis=1)
    windows = windows_of(points, 3, 100).sites
    excerpt = excerpt_of(Dataset(points, points[:, 0], barriers=tuple(lines)), windows)
    assert len(excerpt.values) == 300
    assert sum(map(len, excerpt.barriers)) < 300
    whole, kept = (shapely.MultiLineString(list(each)) for each in (lines, excerpt.barriers))
    ways = np.concatenate([np.stack([points[x], points[x[::-1]]], axis=1) for x in windows])
    crossed = shapely.intersects(whole, shapely.linestrings(ways))
    assert 0 < crossed.mean() < 1
    assert np.array_equal(shapely.intersects(kept, shapely.linestrings(ways)), crossed)
