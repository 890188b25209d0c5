import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui.core.container import read_container, write_container

X = np.linspace(0, 1, 9)


@pytest.fixture
def saved(tmp_path):
    rbfgui.fit(X, X**2, "dense").save(tmp_path / "model.rbf")
    return tmp_path / "model.rbf"


def replace_member(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {each: archive.read(each) for each in archive.namelist()}
    members[name] = change(members[name])
    with zipfile.ZipFile(path, "w") as archive:
        for each, content in members.items():
            archive.writestr(each, content)


def test_content_comes_back_and_the_manifest_is_strict_json(tmp_path):
    content = {"text": 'é\n"', "far": float("inf"), "list": [1, None, np.arange(3)]}
    write_container(tmp_path / "file", "model", content)
    back = read_container(tmp_path / "file", {"model": dict})
    assert back["list"].pop().tolist() == [0, 1, 2]
    assert back == content | {"list": [1, None]}
    json.loads(zipfile.ZipFile(tmp_path / "file").read("manifest.json"), parse_constant=pytest.fail)


@settings(max_examples=200)
@given(st.floats(0, 1, exclude_max=True), st.integers(0, 255))
def test_a_changed_byte_is_harmless_or_reported(saved, where, change):
    content = bytearray(saved.read_bytes())
    position = int(where * len(content))
    content[position] ^= change
    damaged = saved.with_name("damaged.rbf")
    damaged.write_bytes(content if change else content[:position])
    try:
        model = rbfgui.load(damaged)
    except rbfgui.InputError as error:
        assert "damaged.rbf" in str(error)
    else:
        np.testing.assert_array_equal(model(X), rbfgui.load(saved)(X))


def test_a_newer_file_asks_for_an_update(saved):
    replace_member(
        saved, "manifest.json", lambda text: json.dumps(json.loads(text) | {"version": 99})
    )
    with pytest.raises(rbfgui.InputError, match=r"newer.*Update"):
        rbfgui.load(saved)


def test_parts_of_different_dimensions_are_refused(saved):
    origin = io.BytesIO()
    np.save(origin, np.zeros(3))
    replace_member(saved, "arrays/0.npy", lambda _: origin.getvalue())
    with pytest.raises(rbfgui.InputError, match="differ in dimension"):
        rbfgui.load(saved)


def test_pickled_arrays_are_refused(saved):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], dtype=object), allow_pickle=True)
    replace_member(saved, "arrays/0.npy", lambda _: pickled.getvalue())
    with pytest.raises(rbfgui.InputError, match="damaged"):
        rbfgui.load(saved)


def test_a_full_disk_leaves_the_old_file_whole(saved, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    before, model = saved.read_bytes(), rbfgui.load(saved)
    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.raises(rbfgui.InputError, match="No space left"):
        model.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
