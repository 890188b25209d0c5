import pytest

from rbfgui import InputError
from rbfgui.core.files import home_folder
from rbfgui.lessons import lesson_files, read_lesson


def lesson(text):
    path = home_folder() / "lessons" / "mine.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def test_a_lecturers_lesson_is_listed_and_steps_inherit_the_scene():
    path = lesson(
        'title = "T"\n[[step]]\nsample = "runge"\nstudy = ["dense"]\n[[step]]\ntext = "b"'
    )
    assert lesson_files()[-1] == path
    second = read_lesson(path).steps[1]
    assert (second.sample, second.study) == ("runge", [])


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("sampel = 'runge'", "step 1.*Did you mean 'sample'"),
        ("fits = 3", r"must be a \[ list \]"),
        ("fits = [{ method = 'dense', order = 3 }]", "parameter of dense"),
        ("options = { n = -1 }", "at least 1"),
        ("controls = ['smoothin']", "Unknown control"),
        ("sweep = { kernels = 3 }", "of names"),
        ("sweep = { steps = 1 }", "at least 2"),
        ("display = { view = 'map' }", "step 1.*view"),
        ("text = ", "TOML"),
    ],
)
def test_mistakes_are_located(step, message):
    with pytest.raises(InputError, match=message):
        read_lesson(lesson(f"title = 'T'\n[[step]]\n{step}"))
