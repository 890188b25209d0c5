"""Which picture is drawn next. No window and no clock take part."""

from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from rbfgui.gui.views.schedule import LEVEL_STAYS, Grade, Request, Schedule, State

ROUGH, FINE, FRAME = Grade.ROUGH, Grade.FINE, Grade.FRAME


class Easel:
    """A painter that finishes a picture only when told to."""

    def __init__(self):
        self.orders, self.alarm, self.shown = {}, None, []
        self.request = Request("survey", "trial", "data", "fit 0", None, "look")
        self.schedule = Schedule(self)
        self.schedule.want(self.request)

    def draw(self, order):
        self.orders[order.grade] = order

    def cancel(self, grade):
        self.orders.pop(grade, None)

    def set_alarm(self, seconds):
        self.alarm = seconds

    def ask(self, **changes):
        self.request = replace(self.request, **changes)
        self.schedule.want(self.request)

    def finish(self, grade):
        if (order := self.orders.pop(grade, None)) and self.schedule.finished(order):
            self.shown.append(order)

    def ring(self):
        if self.alarm is not None:
            self.alarm = None
            self.schedule.wake()

    def run_out(self):
        for _ in range(100):
            for grade in Grade:
                self.finish(grade)
            self.ring()

    @property
    def seen(self):
        return [(order.fit, order.grade) for order in self.shown]


def test_a_rough_picture_goes_up_only_while_the_fine_one_is_slow():
    easel = Easel()
    easel.finish(FINE)
    assert (easel.schedule.state, easel.alarm, easel.orders) == (State.CURRENT, None, {})
    easel.ask(fit="fit 1")
    easel.ring()
    easel.finish(ROUGH)
    easel.finish(FINE)
    assert easel.seen == [("fit 0", FINE), ("fit 1", ROUGH), ("fit 1", FINE)]


def test_a_late_picture_never_replaces_a_newer_one():
    easel = Easel()
    late = easel.orders[FINE]
    easel.ask(fit="fit 1")
    easel.ring()
    easel.finish(ROUGH)
    assert not easel.schedule.finished(late)
    assert easel.schedule.state is State.DRAWING


def test_a_drag_is_sketched_and_sharpened_on_release():
    easel = Easel()
    easel.ask(dragging=True)
    for fit in ("fit 1", "fit 2"):
        easel.ask(fit=fit)
        assert (easel.schedule.state, list(easel.orders)) == (State.SKETCHING, [ROUGH])
        easel.finish(ROUGH)
    easel.ask(dragging=False)
    easel.finish(FINE)
    assert easel.seen == [("fit 1", ROUGH), ("fit 2", ROUGH), ("fit 2", FINE)]


def test_a_slider_held_still_is_sharpened_but_not_while_the_solver_needs_the_cores():
    easel = Easel()
    easel.ask(dragging=True, fit="fit 1", solving=True)
    easel.ring()
    assert FINE not in easel.orders
    easel.ask(solving=False)
    easel.ring()
    assert easel.orders[FINE].fit == "fit 1"


def test_every_level_is_shown_and_held_but_only_the_latest_step():
    easel = Easel()
    easel.finish(FINE)
    easel.ask(solving=True)
    for name in ("level 0", "level 1", "step 1", "step 2"):
        easel.schedule.offer(name, name.startswith("level"))
    easel.finish(FRAME)
    assert (easel.schedule.state, easel.alarm) == (State.HOLDING_FRAME, LEVEL_STAYS)
    easel.run_out()
    assert [fit for fit, _ in easel.seen] == ["fit 0", "level 0", "level 1", "step 2"]
    assert easel.schedule.state is State.WAITING

    easel.ask(look="other look")
    assert easel.orders[FRAME].fit == "step 2"


def test_the_old_picture_stays_while_changed_data_are_fitted():
    easel = Easel()
    easel.finish(FINE)
    easel.ask(data="fewer sites", fit=None, solving=True)
    assert not easel.orders
    easel.ask(survey="another")
    assert easel.orders[FINE].fit is None


def test_a_failed_or_cancelled_picture_is_not_tried_again_unasked():
    easel = Easel()
    assert easel.schedule.failed(easel.orders.pop(FINE))
    easel.ask()
    assert (easel.schedule.state, easel.alarm, easel.orders) == (State.OUTDATED, None, {})
    easel.schedule.retry()
    assert easel.schedule.state is State.DRAWING
    easel.schedule.cancelled()
    assert easel.schedule.state is State.OUTDATED


EVENTS = st.one_of(
    st.sampled_from([*Grade, "alarm", "level", "step"]),
    st.tuples(st.sampled_from(["survey", "trial", "data", "look"]), st.sampled_from("ab")),
    st.tuples(st.just("fit"), st.sampled_from([None, "a", "b"])),
    st.tuples(st.sampled_from(["solving", "dragging", "has_rough"]), st.booleans()),
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(EVENTS, max_size=30))
def test_whatever_happens_the_last_request_ends_up_drawn_finely(events):
    easel = Easel()
    for event in events:
        if isinstance(event, Grade):
            easel.finish(event)
        elif isinstance(event, tuple):
            easel.ask(**dict([event]))
        elif event == "alarm":
            easel.ring()
        else:
            easel.schedule.offer(event, event == "level")
    easel.ask(solving=False, dragging=False)
    easel.run_out()
    last = easel.shown[-1]
    assert (last.grade, last.request.content) == (FINE, easel.request.content)
    assert (easel.schedule.state, easel.alarm, easel.orders) == (State.CURRENT, None, {})
