from rbfgui.data.samples import make_sample
from rbfgui.project import Survey, Trial


def test_every_edit_is_undone_and_redone_in_order(user):
    user.open("runge")
    bench = user.bench

    def state():
        return [
            (
                survey.data,
                bench.viewing_of(survey).display,
                [(t, t.method, t.given, t.name, t.fit, t.stale) for t in survey.trials],
            )
            for survey in bench.surveys
        ]

    states = [state()]
    for edit in (
        lambda: user.set("kernel", "cubic"),
        lambda: bench.restyle(points=False),
        lambda: user.menu("Add a fit"),
        lambda: user.set("method", "dense"),
        lambda: bench.rename(bench.trial, "mine"),
        lambda: user.set("n", "17", user.workspace.fitting.sample.form),
        lambda: user.menu("Remove"),
        lambda: user.menu("Remove"),
    ):
        edit()
        user.settle()
        assert state() != states[-1]
        states.append(state())
    assert bench.surveys == []
    for expected in reversed(states[:-1]):
        user.menu("Undo")
        assert state() == expected
        assert user.workspace.stage.subject.fit is bench.fit
    assert not user.window.menus.entries["Undo"].isEnabled()
    for expected in states[1:]:
        user.menu("Redo")
        assert state() == expected
    assert not user.complaints


def test_an_edit_that_is_undone_in_mid_fit_never_arrives(user):
    user.open("runge")
    before = user.bench.fit
    user.set("kernel", "linear", settle=False)
    user.menu("Undo")
    assert user.bench.fit is before
    user.menu("Redo")
    assert user.bench.fit.settings["kernel"] == "linear"


def test_a_scratch_project_leaves_the_users_as_it_was(user):
    user.open("runge")
    bench, own = user.bench, user.bench.survey
    bench.enter_scratch()
    bench.add(Survey(make_sample("runge", {"n": 9}), [Trial()]), scratch=True)
    user.set("kernel", "linear")
    assert bench.as_project().surveys == [own]
    bench.leave_scratch()
    user.settle()
    assert bench.surveys == [own]
    assert user.workspace.stage.subject.data is own.data
    assert not user.window.documents.unsaved
    assert not bench.history.past
