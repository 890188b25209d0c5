"""The fits that the current one can be compared with, in its own data set and in the others."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rbfgui.core.arrays import Floats
from rbfgui.fitting import Fit
from rbfgui.gui.viewing import Viewing
from rbfgui.project import Survey, Trial
from rbfgui.sampling.lines import axes_like
from rbfgui.scene.subject import Subject


def rivals_of(surveys: Sequence[Survey], survey: Survey, trial: Trial | None) -> dict[Trial, str]:
    """With their titles. Those of other maps come first, so that the last is the likeliest."""
    rivals: dict[Trial, str] = {}
    for other in surveys:
        if other is not survey and other.data.dim == survey.data.dim == 2:
            own = other.titles().items()
            rivals |= {each: full_title(surveys, other, title) for each, title in own if each.fit}
    titles = survey.titles().items()
    return rivals | {each: title for each, title in titles if each is not trial and each.fit}


def usual_rival(rivals: Sequence[Trial], survey: Survey) -> Trial | None:
    """The latest other fit of these data, or else of a survey that overlaps them."""
    own = next((each.fit for each in survey.trials if each.fit), None)
    for each in reversed(rivals):
        if each in survey.trials or (own and each.fit and overlap(own, each.fit)):
            return each
    return None


def box_like(fit: Fit, other: Fit, box: Floats) -> Floats:
    """A box (2, d) of `other` in the order of the axes of `fit`, which may have north first."""
    return box[:, axes_like(fit, other)] if fit.dim == 2 else box


def overlap(fit: Fit, other: Fit) -> bool:
    """Whether the boxes around the sites of two fits have a part in common."""
    first, second = fit.bounds, box_like(fit, other, other.bounds)
    return bool((first[0] < second[1]).all() and (second[0] < first[1]).all())


def compared(
    surveys: Sequence[Survey],
    subject: Subject,
    survey: Survey,
    rival: Trial | None,
    viewing_of: Callable[[Survey], Viewing],
) -> tuple[Subject, Subject | None]:
    """`subject`, which is of `survey`, and its rival. Two data sets are named in the titles.

    The rival is drawn with the settings of `subject`, but keeps the unit that was typed for it.
    """
    other = next((each for each in surveys if rival in each.trials), None)
    if other is None or rival is None or rival.fit is None:
        return subject, None
    if other is survey:
        return subject, replace(subject, fit=rival.fit, title=survey.titles()[rival])
    second = replace(
        subject,
        data=other.data,
        fit=rival.fit,
        title=full_title(surveys, other, other.titles()[rival]),
    )
    if subject.display.view == "compare":
        subject = replace(subject, title=full_title(surveys, survey, subject.title))
    display = replace(second.display, labels="", unit=viewing_of(other).display.unit)
    return subject, replace(second, display=display)


def full_title(surveys: Sequence[Survey], survey: Survey, title: str) -> str:
    """The data set's name, numbered if another has it too, with the fit's if it has several."""
    alike = [each for each in surveys if each.data.name == survey.data.name]
    name = survey.data.name + f" ({alike.index(survey) + 1})" * (len(alike) > 1)
    return f"{name}: {title}" if len(survey.trials) > 1 else name
