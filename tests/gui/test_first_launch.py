import pytest


@pytest.mark.parametrize(("must_compile", "sites"), [(True, 289), (False, 4225)])
def test_the_first_window_does_not_wait_for_the_compiler(
    new_user, monkeypatch, must_compile, sites
):
    monkeypatch.setattr("rbfgui.gui.opening.must_compile", lambda function, sites: must_compile)
    user = new_user()
    user.window.opener.open_first_sample()
    user.wait_for(lambda: user.bench.fit)
    assert len(user.bench.data.values) == sites
    assert user.workspace.notice.isVisible() == must_compile
