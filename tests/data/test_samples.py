import hashlib
import http.server
import socket
import threading

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import qmc

import rbfgui
from rbfgui import InputError
from rbfgui.data import functions, glacier
from rbfgui.data.samples import SAMPLES


def test_halton_points_are_scipys():
    expected = qmc.Halton(7, scramble=False).random(3001)[1:]
    np.testing.assert_allclose(functions.halton(3000, 7), expected, rtol=0, atol=4e-16)


def test_frankes_functions_follow_their_formulas():
    points = functions.halton(50, 3)
    x, y, z = 9 * points.T
    flat = 0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
    flat += 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
    flat += 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
    flat -= 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    np.testing.assert_allclose(functions.franke2d(points[:, :2]), flat, atol=1e-15)
    solid = 0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2 + (z - 2) ** 2) / 4)
    solid += 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10 - (z + 1) / 10)
    solid += 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2 + (z - 5) ** 2) / 4)
    solid -= 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2 - (z - 5) ** 2)
    np.testing.assert_allclose(functions.franke3d(points), solid, atol=1e-15)
    np.testing.assert_allclose(functions.radial(np.array([[0, 0], [0, 2.0]])), [0, 20 * np.log(2)])


@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "glacier"])
def test_each_sample_is_made_again_from_its_source(name):
    data = rbfgui.sample(name)
    again = rbfgui.sample(data.source["sample"], **data.source["options"])
    assert data.dim == SAMPLES[name].dim and np.array_equal(data.points, again.points)
    if data.truth:
        np.testing.assert_array_equal(data.truth(data.points), data.values)


def test_noise_and_nodes():
    data = rbfgui.sample("franke2d", n=4225, nodes="grid", noise=0.05, seed=3)
    assert len(np.unique(data.points[:, 0])) == 65 and data.function is None
    assert np.std(data.values - data.truth(data.points)) == pytest.approx(0.05, rel=0.05)


def test_contour_points_lie_on_contours():
    data = rbfgui.sample("jacksboro", nodes="contours", n=3000, interval=200)
    assert len(data.values) == 3000 and set(data.values.round(6)) == {400, 600, 800, 1000}
    assert 25_000 < np.ptp(data.points, axis=0).min() < 35_000


def test_the_v_plane_has_no_close_pair():
    data = rbfgui.sample("vplane", n=20_000)
    assert 19_900 < len(data.values) < 20_000 and not KDTree(data.points).query_pairs(1e-4)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [("frank2d", {}, "Did you mean"), ("ant", {"n": 5}, "Unknown"), ("cube", {"n": 1e12}, "most")],
)
def test_wrong_requests(name, options, cause):
    with pytest.raises(InputError, match=cause):
        rbfgui.sample(name, **options)


CONTENT = b"3 4 2\n0.5 0.5 1300\n1.5 0.5 1325\n0.5 1.5 1350\n1.5 1.5 1375\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Stands in for the glacier's address, with an empty cache. Yields what it will send."""
    replies = [CONTENT]

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(replies.pop())

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as host:
        monkeypatch.setattr(glacier, "URL", f"http://127.0.0.1:{host.server_port}/vol87.dat")
        monkeypatch.setattr(glacier, "SHA256", hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setattr(glacier, "cache_folder", lambda: tmp_path / "cache")
        monkeypatch.delenv("RBFGUI_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=host.serve_forever, args=[0.01])
        thread.start()
        yield replies
        host.shutdown()
        thread.join()


def test_the_glacier_is_downloaded_once(server):
    assert glacier.find_glacier() is None
    for _ in range(2):
        assert rbfgui.sample("glacier").values.tolist() == [1300, 1325, 1350, 1375]


def test_a_wrong_checksum_leaves_nothing_behind(server, tmp_path):
    server[0] = b"<html>Sign in</html>"
    with pytest.raises(InputError, match=r"checksum.*http://127"):
        glacier.download_glacier()
    assert not list((tmp_path / "cache").iterdir())


def test_a_refused_connection_gives_the_address(server, monkeypatch):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        monkeypatch.setattr(glacier, "URL", f"http://127.0.0.1:{unheard.getsockname()[1]}/a")
        with pytest.raises(InputError, match=f"connection failed.*{glacier.URL}"):
            glacier.download_glacier()


def test_a_located_file_is_checked_and_kept(server, tmp_path):
    (tmp_path / "mine.dat").write_bytes(CONTENT + b"\n")
    with pytest.raises(InputError, match="not the glacier"):
        glacier.adopt_glacier(tmp_path / "mine.dat")
    (tmp_path / "mine.dat").write_bytes(CONTENT)
    assert glacier.adopt_glacier(tmp_path / "mine.dat") == glacier.find_glacier()
