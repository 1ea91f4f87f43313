"""Cutting an expression into numbers, names and signs."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from .errors import ModelError
from .spelling import NAME, plain, refuse_eaten_backslash

MAX_CHARACTERS = 15_000

BRACKETS = {"(": ")", "[": "]", "{": "}"}

# An exponent is a whole number, so the E of 0.2E-0.1I is a name.
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+(?![0-9]*\.[0-9]))?"
_SIGN = r"\*\*|[-+*/^,√()\[\]{}]"
_TOKEN = re.compile(
    rf"(?P<gap> ?)(?:(?P<number>{_NUMBER})|(?P<name>{NAME})|(?P<sign>{_SIGN})|(?P<other>.))"
)
_HINTS = {
    "%": "Write a percentage as a decimal, such as 0.05.",
    "|": "Write an absolute value as abs(x).",
    "∧": "If it stands for a capital lambda, write Lambda.",
    "=": "Give the expression alone, with no equals sign.",
    ";": "Put each row on a line of its own.",
    ":": "A row has one colon, and each row has a line of its own.",
    "_": "Leave no space before a subscript.",
}


class Token(NamedTuple):
    kind: str
    text: str
    after_gap: bool = False

    @property
    def starts_a_factor(self) -> bool:
        return self.kind in ("number", "name") or self.text in ("√", *BRACKETS)


END = Token("end", "the end")


def names_in(text: str) -> list[str]:
    """The names in text that may yet prove unreadable."""
    return [match["name"] for match in _TOKEN.finditer(plain(text)) if match["name"]]


def as_typed(tokens: Iterable[Token]) -> str:
    return "".join(" " * token.after_gap + token.text for token in tokens).lstrip()


def tokenize(text: str) -> list[Token]:
    if len(text) > MAX_CHARACTERS:
        raise ModelError(f"the expression is over the limit of {MAX_CHARACTERS} characters.")
    refuse_eaten_backslash(text)
    tokens = []
    for match in _TOKEN.finditer(plain(text)):
        kind = str(match.lastgroup)
        word = match[kind]
        if kind == "other":
            called = unicodedata.name(word, "a control character").lower()
            hint = _HINTS.get(word, "Retype it or remove it.")
            raise ModelError(f"cannot read the character {word!r} ({called}). {hint}")
        tokens.append(Token(kind, word.replace("**", "^"), after_gap=bool(match["gap"])))
    return tokens
