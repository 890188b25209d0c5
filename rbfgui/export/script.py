"""A Python script that makes a fit again, through the public interface."""

import pprint
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit


def python_script(data: Dataset, fit: Fit) -> str:
    """It leaves the fit in `model`. Every name and path goes in as a Python literal."""
    settings = {
        parameter.name: fit.settings[parameter.name]
        for parameter in fit.method.parameters
        if parameter.applies(fit.settings, fit.dim)
        or fit.settings[parameter.name] != parameter.default
    } | fit.options
    fitting = _call("model = rbfgui.fit", ["data"], {"method": fit.method.name, **settings})
    return f"import rbfgui\n\n{_loading(data)}\n{fitting}\nprint(model.report)\n"


def series_script(
    data: Dataset, column: str | None, labels: Sequence[str], method: str, given: Settings
) -> str:
    """It leaves a fit for each label in `models`, with what is `given`; each chooses the rest.

    `data` is one member. The labels are those in `column`, or else the names of columns of values.
    """
    options, label = dict(data.source.get("options", {})), _Variable("label")
    if column is None:
        options |= {"value": label, "errors": None}
    else:
        options["where"] = (options.get("where") or {}) | {column: label}
    loading = _loading(replace(data, source=data.source | {"options": options}))
    fitting = _call("models[label] = rbfgui.fit", ["data"], {"method": method, **given})
    attempt = textwrap.indent(f"{loading}\n{fitting}", 8 * " ")
    return (
        f"import rbfgui\n\nlabels = {pprint.pformat(list(labels), compact=True)}\nmodels = {{}}\n"
        f"for label in labels:\n    try:\n{attempt}\n"
        "    except rbfgui.InputError as error:\n"
        '        print(label, "is left out.", error)\n'
        "    else:\n        print(label, models[label].report)\n"
    )


class _Variable(str):
    """A name that goes into a script without quotes."""

    def __repr__(self) -> str:
        return str.__str__(self)


def _loading(data: Dataset) -> str:
    options = dict(data.source.get("options", {}))
    if "sample" in data.source:
        return _call("data = rbfgui.sample", [repr(data.source["sample"])], options)
    if "path" not in data.source:
        raise InputError("A script needs the data in a file. Save them as one, and open that.")
    changed = {name: value for name, value in options.items() if value is not False}
    return _call("data = rbfgui.read", [repr(data.source["path"])], changed)


def _call(start: str, arguments: list[str], keywords: dict[str, Any]) -> str:
    named = [
        f"{name}={value!r}"
        for name, value in keywords.items()
        if value is not None and name.isidentifier()
    ]
    line = f"{start}({', '.join(arguments + named)})"
    if len(line) <= 88:
        return line
    return "\n".join([f"{start}(", *(f"    {argument}," for argument in arguments + named), ")"])
