import numpy as np

from rbfgui.data.windows import windows_of

POINTS = np.random.default_rng(0).random((40_000, 2))


def test_windows_of_even_sites_are_whole_boxes():
    windows = windows_of(POINTS, 4, 400)
    assert windows.are_typical
    assert len(np.unique(np.concatenate(windows.sites))) == sum(map(len, windows.sites)) == 1600
    for sites in windows.sites:
        low, high = POINTS[sites].min(axis=0), POINTS[sites].max(axis=0)
        assert ((low <= POINTS) & (high >= POINTS)).all(axis=1).sum() == len(sites)


def test_windows_of_crowded_sites_are_cropped_and_not_typical():
    windows = windows_of(POINTS**6, 4, 400)
    assert not windows.are_typical
    assert max(map(len, windows.sites)) == 400
