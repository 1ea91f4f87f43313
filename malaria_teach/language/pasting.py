"""What a PDF, LaTeX or another program meant in one way, and our grammar would read in another.

The signs show it, as the × of 2×10−3 does, so this looks at text before it is respelt.
"""

import re

from .errors import ModelError, shorten, warn

_RAISED = "⁰¹²³⁴-⁹⁺⁻"
_NEW_NUMBER = r"(?<![\w.^])"
_LOST_POWER = "may have lost a raised power, as text from a PDF does. Write a power with ^"
_RAISED_POINT = "may have a raised decimal point. Write 2.5 for a decimal, or 2*5 for a product"

# Pattern -> what is wrong with it. Nobody who types one of these means what we would read.
_REFUSED = {
    rf"[0-9]\s*[×·⋅]\s*10\s*[−–-]\s*[0-9]+(?![.0-9])|{_NEW_NUMBER}10[−–][0-9]+(?=\s*($|[),]))": (
        f"{_LOST_POWER}, as in 2*10^-3"
    ),
    rf"{_NEW_NUMBER}0·[0-9]+|[0-9]·0[0-9]+": _RAISED_POINT,
    rf"{_NEW_NUMBER}[0-9.]+ ?x( 10 ?[\^{_RAISED}]|10(\^[({{]?[−–-]|⁻))": (
        "has the letter x. Write * for times"
    ),
    rf"(?<![{_RAISED}])⁰(?![{_RAISED}])|(?<=[A-Za-z}}])\^\{{0\}}": (
        "would be read as a power of 0. Give that value a name, as S0"
    ),
    r"\\((math|text|over|under|wide|[bB]ig)[a-z]*|hat|bar|tilde|d?dot|vec|binom|operatorname|pm|mp"
    r"|q?quad|displaystyle|infty|sum|prod|int|[lr]vert|leftarrow|tanh?|sinh|cosh)(?![a-z])": (
        "is LaTeX that a rate cannot hold. Retype it or remove it"
    ),
    r"\b(tanh|sinh|cosh|log_?\{?(2|10)\}?)(?=\s*(\\left)?\()|\b(Exp|Log|Sqrt|Sin|Cos|Abs)(?=\[)": (
        "looks like a function that the library does not have. Write it with exp, log, sqrt, sin, "
        "cos or abs"
    ),
    r"\bp(min|max)(?=\(([^()]|\([^()]*\))*,)": "is R's. Write min or max, with p* for a factor p",
}
# These may well mean what we read.
_DOUBTED = {
    rf"{_NEW_NUMBER}10[−–][0-9]+(?![.0-9])|\((?=[^()]* [+−–] )[^()]*\)[−–][0-9]": (
        f"{_LOST_POWER}, or a difference with spaces"
    ),
    rf"[0-9]\s*×\s*10([1-9]|1[0-9])(?![.0-9^{_RAISED}])": f"{_LOST_POWER}, or a product with *",
    rf"{_NEW_NUMBER}([0-9]·[0-9]+|[0-9]+·[0-9][0-9]?)(?![.0-9^{_RAISED}])": _RAISED_POINT,
    rf"[0-9]\.10(\^[({{]?[−–-]?[0-9]|[{_RAISED}])": (
        "may have a point for times. Write 2*10^3 for that, or 2.1^3"
    ),
    rf"{_NEW_NUMBER}1(\.0*)?[dD][-+][0-9]+": "may be a power of ten. Write 1e-3 for that",
    r"\^1/[0-9]+": "may be a root. Write ^(1/2) for that",
    rf"{_NEW_NUMBER}[0-9]+\s*\\[dt]?frac\{{[0-9]+\}}\{{[0-9]+\}}": (
        "may be a mixed number. Write + or * before the fraction"
    ),
}


def check_pasted(text: str) -> None:
    for pattern, fault in _REFUSED.items():
        if found := re.search(pattern, text):
            raise ModelError(f"'{shorten(found[0])}' {fault}.")
    for pattern, doubt in _DOUBTED.items():
        if found := re.search(pattern, text):
            warn(f"'{shorten(found[0])}' was read as it stands, but {doubt}.")
