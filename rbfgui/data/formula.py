"""A typed formula in x, y and z. It is parsed by the grammar below, and never given to Python.

    sum      = product { (+ | -) product }
    product  = signed { (* | /) signed | power }       neighbours multiply: 2x sin(y)
    signed   = (+ | -) signed | power
    power    = atom [ (^ | **) signed ]
    atom     = number | name | function ( sum {, sum} ) | ( sum )

It has no loops and no numbers but floats, so its length bounds its time.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError, unknown

VARIABLES = ("x", "y", "z")
CONSTANTS = {"pi": np.pi, "e": np.e}
FUNCTIONS: dict[str, np.ufunc] = {
    **{
        name: getattr(np, name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt")
    },
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "ceil", "hypot")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    "ln": np.log,
    "min": np.minimum,
    "max": np.maximum,
}

_MOST_LETTERS = 500
_MOST_DEPTH = 40
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "π": " pi ", "²": "^2 ", "³": "^3 "}
)
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|[a-z]+[0-9]*|\*\*|\S")


class _Variable(NamedTuple):
    axis: int


_Step = float | _Variable | np.ufunc


@dataclass(frozen=True)
class Formula:
    """A function from points (M, d) to values (M,), which are NaN where it has none."""

    steps: tuple[_Step, ...]
    """In postfix order."""

    @property
    def dim(self) -> int:
        """The number of the last variable that it names."""
        return 1 + max((step.axis for step in self.steps if isinstance(step, _Variable)), default=0)

    def __call__(self, points: Floats) -> Floats:
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, np.ufunc):
                    stack[-step.nin :] = [step(*stack[-step.nin :])]
                else:
                    stack.append(points[:, step.axis] if isinstance(step, _Variable) else step)
        return np.where(np.isfinite(stack[0]), stack[0], np.full(len(points), np.nan))


def parse_formula(text: str) -> Formula:
    if len(text) > _MOST_LETTERS:
        raise InputError(f"A formula may have {_MOST_LETTERS} characters, not {len(text):,}.")
    return _Parser(_tokens(text)).formula()


def _tokens(text: str) -> list[str]:
    tokens: list[str] = []
    for token in _TOKEN.findall(text.translate(_TYPOGRAPHY).lower()):
        tokens += token if set(token) <= set(VARIABLES) else [token.replace("**", "^")]
    return tokens


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._tokens, self._place, self._depth = [*tokens, ""], 0, 0
        self._steps: list[_Step] = []

    @property
    def _next(self) -> str:
        return self._tokens[self._place]

    def _take(self, *wanted: str) -> str:
        """The next token if it is one of these, or else nothing."""
        token = self._next if self._next in wanted else ""
        self._place += bool(token)
        return token

    def _refuse(self, needed: str) -> NoReturn:
        before = " ".join(self._tokens[max(self._place - 6, 0) : self._place])
        where = f"after {before!r}" if before else "at its start"
        found = f", not {self._next!r}" if self._next else ""
        raise InputError(f"The formula needs {needed} {where}{found}. An example: sin(2x) + y^2")

    def formula(self) -> Formula:
        self._sum()
        if self._next:
            self._refuse("one of + - * / ^")
        return Formula(tuple(self._steps))

    def _sum(self) -> None:
        self._product()
        while sign := self._take("+", "-"):
            self._product()
            self._steps.append(_OPERATORS[sign])

    def _product(self) -> None:
        self._nested(self._signed)
        sign = ""
        while True:
            if self._next == "(" or self._next[:1].isalpha():
                if sign == "/":  # 1/2x is read both ways in print
                    self._refuse("brackets or a * to show what is divided,")
                sign = "*"
            elif not (sign := self._take("*", "/")):
                return
            self._nested(self._signed)
            self._steps.append(_OPERATORS[sign])

    def _nested(self, rule: Callable[[], None]) -> None:
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise InputError(f"The formula is nested more than {_MOST_DEPTH} deep. Simplify it.")
        rule()
        self._depth -= 1

    def _signed(self) -> None:
        if sign := self._take("+", "-"):
            self._nested(self._signed)
            self._steps.append(np.negative if sign == "-" else np.positive)
            return
        self._atom()
        if self._take("^"):
            self._nested(self._signed)
            self._steps.append(np.power)

    def _atom(self) -> None:
        token = self._next
        if token == "(":
            self._bracketed(1)
        elif self._take(*FUNCTIONS):
            self._bracketed(FUNCTIONS[token].nin)
            self._steps.append(FUNCTIONS[token])
        elif self._take(*VARIABLES):
            self._steps.append(_Variable(VARIABLES.index(token)))
        elif self._take(*CONSTANTS):
            self._steps.append(CONSTANTS[token])
        elif re.match(r"\.?[0-9]", token):
            self._steps.append(float(self._take(token)))
        elif token[:1].isalpha():
            raise unknown("name in the formula", token, [*VARIABLES, *CONSTANTS, *FUNCTIONS])
        else:
            self._refuse("a number, a name or (")

    def _bracketed(self, count: int) -> None:
        for mark in "(" + "," * (count - 1):
            self._expect(mark)
            self._sum()
        self._expect(")")

    def _expect(self, mark: str) -> None:
        if not self._take(mark):
            self._refuse(f"a {mark!r}")
