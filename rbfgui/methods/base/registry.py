"""Finds the methods: every module in `rbfgui.methods` but this package."""

import pkgutil
from functools import cache
from importlib import import_module

import rbfgui.methods
from rbfgui.core.errors import unknown
from rbfgui.methods.base.interface import Method


@cache
def method_names() -> tuple[str, ...]:
    modules = pkgutil.iter_modules(rbfgui.methods.__path__)
    return tuple(module.name.replace("_", "-") for module in modules if module.name != "base")


def method_named(name: str) -> Method:
    if name not in method_names():
        raise unknown("method", name, ("auto", *method_names()))
    method: Method = import_module(f"rbfgui.methods.{name.replace('-', '_')}").METHOD
    return method
