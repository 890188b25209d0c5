import copy
import json
import pickle

from rbfgui.core.remarks import Remark, Remedy, remarks_state, restore_remarks
from rbfgui.core.upgrades import _doubt_3

DOUBT = Remark(
    "mixed",
    "Two things are mixed.",
    Remedy({"where": {"site name": "A"}, "non_detects": None}, "choose", "Take A"),
    Remedy({"period": 360.0}, "settles it", for_fit=True),
)


def test_the_command_line_gets_flags_and_the_window_does_not():
    flags = '--where "site name=A" and --non-detects choose. --period 360 settles it.'
    assert f"{DOUBT.text} {flags}" == DOUBT
    assert DOUBT.is_settled_by({"period": 180}) and not DOUBT.is_settled_by({"where": "A"})


def test_it_survives_saving_and_copying():
    (saved,) = restore_remarks(json.loads(json.dumps(remarks_state([DOUBT]))))
    for each in (saved, copy.deepcopy(DOUBT), pickle.loads(pickle.dumps(DOUBT))):
        assert (each, each.kind, each.remedies) == (DOUBT, DOUBT.kind, DOUBT.remedies)


def test_a_doubt_of_version_2_keeps_its_words_and_is_settled_as_before():
    text = "wind looks like a direction. --period 360 fits it as one."
    (doubt,) = restore_remarks([_doubt_3(text)])
    assert (doubt, doubt.text) == (text, "wind looks like a direction.")
    assert doubt.is_settled_by({"period": 360})
