"""Makes the pictures that the schedule orders, as jobs in the background."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QObject, QTimer, Signal

from rbfgui.core.progress import Progress
from rbfgui.fitting import Fit
from rbfgui.gui.comparing import compared
from rbfgui.gui.jobs import Job
from rbfgui.gui.views.schedule import Grade, Order, Request, Schedule
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Trial
from rbfgui.scene.subject import Subject
from rbfgui.scene.views import Drawing, draw


@dataclass(frozen=True, eq=False)
class Drawn:
    subject: Subject
    rival: Subject | None
    drawing: Drawing


class Pictures(QObject):
    arrived = Signal(object)
    """A `Drawn` that is to go up."""
    outdated = Signal(str)
    left = Signal()
    """Another data set or fit has become the current one."""

    def __init__(self, bench: Workbench, parent: QObject) -> None:
        super().__init__(parent)
        self._bench = bench
        self.schedule = Schedule(self)
        self._where: tuple[object, object] = (None, None)
        self._alarm = QTimer(self, singleShot=True)
        self._alarm.timeout.connect(self._wake)
        for signal in (bench.changed, bench.restyled, bench.dragging_changed):
            signal.connect(self._follow)
        bench.advanced.connect(self._advance)

    @property
    def pending(self) -> bool:
        """Whether more is to come, even if no job runs."""
        return self._alarm.isActive()

    def _follow(self) -> None:
        bench = self._bench
        if (bench.survey, bench.trial) != self._where:
            self._where = bench.survey, bench.trial
            self.left.emit()
        self.schedule.want(self._request())

    def _request(self) -> Request | None:
        bench, data, fit = self._bench, self._bench.data, self._bench.fit
        if data is None:
            return None
        display, rival = bench.viewing.display, bench.rival
        validates = (
            fit and display.view == "error" and display.error_map_for(data, fit) == "residuals"
        )
        return Request(
            bench.survey,
            bench.trial,
            data,
            fit,
            rival.fit if rival and display.view == "compare" else None,
            display.content,
            solving=bench.trial in bench.jobs.active(),
            dragging=bench.dragging,
            has_rough=fit is not None and not validates,
        )

    def _wake(self) -> None:
        self._follow()  # a fit may have ended, or begun, without a word
        if not self._alarm.isActive():
            self.schedule.wake()

    def _advance(self, trial: Trial, fit: Fit) -> None:
        if trial is self._bench.trial:
            history = fit.solution.history
            self._follow()
            self.schedule.offer(fit, history is not None and history.by_level)

    def set_alarm(self, seconds: float | None) -> None:
        if seconds is None:
            self._alarm.stop()
        else:
            self._alarm.start(round(1000 * seconds))

    def cancel(self, grade: Grade) -> None:
        if grade.value in self._bench.jobs.active():
            self._bench.jobs.cancel(grade.value)

    def draw(self, order: Order) -> None:
        bench, fine = self._bench, order.grade is Grade.FINE
        assert bench.survey is not None
        data, titles, display = bench.survey.data, bench.survey.titles(), bench.viewing.display
        if order.grade is Grade.FRAME and bench.trial:  # a partial fit is the running request's
            titles = titles | {bench.trial: bench.survey.titles(asked=True)[bench.trial]}
        of_errors = order.grade is Grade.FRAME and display.view == "error"
        if of_errors and display.error_map_for(data, order.fit) != "true":
            display = replace(display, view="surface")  # validating each step costs too much
        title = titles[bench.trial] if bench.trial else ""
        subject = Subject(data, order.fit, display, fine, title)
        subject, rival = compared(
            bench.surveys, subject, bench.survey, bench.rival, bench.viewing_of
        )

        def work(progress: Progress) -> Drawing:
            return draw(
                replace(subject, progress=progress), rival and replace(rival, progress=progress)
            )

        def done(drawing: Drawing) -> None:
            if self.schedule.finished(order):
                self.arrived.emit(Drawn(subject, rival, drawing))

        def failed(message: str) -> None:
            if self.schedule.failed(order):
                self.outdated.emit(message)

        label, patience = ("Drawing", 0.15) if fine else ("", 1.0)
        job = Job(work, done, label, failed=failed, patience=patience, cancelled=self._cancelled)
        bench.jobs.start(order.grade.value, job)

    def _cancelled(self) -> None:
        self.schedule.cancelled()
        self.outdated.emit("Cancelled, so this picture is out of date.")
