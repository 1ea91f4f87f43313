"""From what people type or paste to one plain spelling, and from that to LaTeX."""

import re
import unicodedata

from .errors import ModelError, shorten
from .pasting import check_pasted

NAME = r"[A-Za-z][A-Za-z0-9_]*"

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        re.findall(
            r"\w+",
            """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
            tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi
            Omega""",
        ),
        strict=True,
    )
)
GREEK_NAMES = tuple(_GREEK.values())
_CHARACTERS = str.maketrans(
    _GREEK
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    | dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙•∗✕", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("→⟶⇒⟹➔➜➝➞↦", "->")
    | dict.fromkeys("↔⇄⇌⟷", "<->")
    | dict.fromkeys("Øø⌀", "∅")
    | dict.fromkeys("≤⩽", "<=")
    | dict.fromkeys("≥⩾", ">=")
    | {"←": "<-", "∶": ":", "ˆ": "^", "∆": "Delta", "$": " "}
)
FRACTIONS = [(r"\\[dtc]frac", r"\\frac"), (r"\\frac\s*(\w)\s*(\w)", r"\\frac{\1}{\2}")]
_LATEX = [
    *FRACTIONS,
    (r"\\(cdot|times|ast)(?![A-Za-z])", "*"),
    (r"\\div(?![A-Za-z])", "/"),
    (r"\\(to|rightarrow|longrightarrow)(?![A-Za-z])", "->"),
    (r"\\(emptyset|varnothing)", "∅"),
    (r"\\(left|right|[,;! ])", " "),
    (r"(?<=[\w}])(?<!frac)\{ *(\( *t\b[^(){}]*\)) *\}", r"\1"),  # SymPy prints S{(t)}.
    (r"(?<=_)\\(?=[A-Za-z])", ""),
    (r"\\var(?=epsilon|phi|rho|theta)", " "),
    (r"\\(?=[A-Za-z])", " "),
    (r"_\{(\w+)\}", r"_\1 "),
]
_EATEN_BACKSLASH = r"[\a\x08]|\frac|\v(?=ar)|\t(?=imes|au\b|heta)|\r(?=ho\b|ight)"


def plain(text: str) -> str:
    """Respell Greek letters, sub- and superscripts, LaTeX and look-alike signs in ASCII.

    >>> plain("β₁ × S² − μ_h")
    'beta_1 * S^(2) - mu_h'
    """
    text = text.replace("\N{INVISIBLE TIMES}", " ")
    text = "".join(char for char in text if unicodedata.category(char) != "Cf")
    check_pasted(text)
    text = re.sub(r"(?<![\w.^])(\d+)\s(?=[¼-¾⅐-⅞])", r"\1", text)  # 1 ½ is 1½.
    text = re.sub(r"(?<!\d)(\d*)([¼-¾⅐-⅞])", lambda m: f"({m[1]}{'+' * bool(m[1])}{m[2]})", text)
    text = re.sub(r"[⁰¹²³⁴-⁹⁺⁻]+", r"^(\g<0>)", text)
    text = re.sub(r"_?([₀-₉ₐ-ₜᵢ-ᵪⱼ]+)", r"_\1", text)
    text = unicodedata.normalize("NFKC", text).translate(_CHARACTERS)
    for pattern, replacement in _LATEX:
        text = re.sub(pattern, replacement, text)
    return " ".join(text.split())


def refuse_eaten_backslash(text: str) -> None:
    """Python turns the \\b of \\beta into a backspace before we see it."""
    if re.search(_EATEN_BACKSLASH, text):
        raise ModelError(
            "the text holds a control character, as when \\beta is typed in an ordinary Python "
            'string. Put r before the opening quotes, as in r"...", or drop the backslash.'
        )


def plain_name(name: object) -> str:
    """The plain spelling of a name given as text or as a SymPy symbol."""
    if re.fullmatch(NAME, str(name)):  # Most are plain already, and `replace` must be quick.
        return str(name)
    spelt = plain(str(name))
    if not re.fullmatch(NAME, spelt):
        raise ModelError(
            f"{shorten(name)!r} is not a name. A name is a Latin or Greek letter followed by "
            "letters, digits and underscores."
        )
    return spelt


def plain_label(label: str) -> str:
    """A label keeps its characters, and loses only odd and invisible spacing."""
    return " ".join(re.sub("[\u200b\u2060\ufeff\xad]", "", label).split())


def name_latex(name: str) -> str:
    r"""Typeset a name as a paper would.

    >>> print(name_latex("mu_1h"), name_latex("beta1"))
    \mu_{1h} \beta_{1}
    """
    head, *subscripts = name.split("_")
    base = head.rstrip("0123456789")
    below = ",".join(_word(part) for part in [head[len(base) :], *subscripts] if part)
    above = _word(base) if len(base) == 1 or base in GREEK_NAMES else rf"\mathrm{{{base}}}"
    return f"{above}_{{{below}}}" if below else above


def _word(word: str) -> str:
    return f"\\{word}" if word in GREEK_NAMES else word
