"""From text copied out of a PDF or a LaTeX source to plain statements, one to an equation."""

import re
import unicodedata

from ..errors import ModelError, shorten
from ..spelling import FRACTIONS, GREEK_NAMES, plain, refuse_eaten_backslash
from ..terms import FUNCTIONS

# Joins letters that LaTeX has grouped, as in \beta_{hv}, so that no product is seen between them.
GLUE = "__"
_GREEK = "|".join(GREEK_NAMES)
LETTER = rf"{_GREEK}|[A-Za-z]|[0-9]+"

_REFUSALS = {
    r"∂|∇|\\(partial|nabla|pdv)": "A partial derivative makes a PDE, and the library reads ODEs "
    "only. Cut age or space into classes, with a compartment for each. If t is the only "
    "variable, write d for ∂.",
    r"∫|\\int(?![a-z])": "An integral cannot be read. If it spreads a delay, give those who wait "
    "a compartment, and use model.with_stages.",
    r"[∑∏]|\\(sum|prod)(?![a-z])": "A sum over an index cannot be read. Write out its terms, or "
    "have a loop build the text.",
    r"[ðÞþ]|d ?t\s*¼": "The PDF's font has garbled its signs (¼ for =, þ for +), and perhaps its "
    "Greek letters too. Copy from the journal's web page, or retype the equations.",
}
_BRACED = r"\{(?:[^{}]|\{[^{}]*\})*\}"
# Each pair is a pattern and its replacement. A new line stands for any break between equations.
_LAYOUT = [
    # The brace beside a system, environments, line ends and the edges of a formula.
    (r"\\left\s*\\\{(?=\s*\\begin)|[⎧-⎭]", ""),
    (r"\\begin\{(array|alignat\*?|alignedat)\}\s*\{[^{}]*\}", "\n"),
    (r"\\(begin|end)\{[a-zA-Z*]+\}|\\\\\*?(\[[^\]]*\])?|\\[][()]|\\q?quad|\$", "\n"),
    # Labels, and words that explain a term or a line.
    (r"\\(label|tag|[hv]space)\*?\{[^{}]*\}|\\(nonumber|notag|(display|text)style)", " "),
    (rf"\\(?:under|over)brace\s*({_BRACED})\s*[_^]\s*(?:{_BRACED}|\\text\{{[^{{}}]*\}})", r"\1"),
    (r"\\text\{\s*\([a-zA-Z ]{4,}\)\s*\}", " "),
    # The dots or dashes that lead to an equation's number.
    (r"(\.{3,}|…+|-{3,})[ .]*(?=[(\[][0-9])", " "),
    # Bars, brackets of all sizes, spaces and kinds of equals sign.
    (r"\\left\s*\||\\lvert", " abs("),
    (r"\\right\s*\||\\rvert", ")"),
    (r"\\(left|right)\s*\.|\\(left|right|[bB]igg?[lr]?)(?![a-z])\s*|\\(?=[{}])", ""),
    (r"\\[,;:! ]|[~&]", " "),
    (r":=|≡|≔|\\(equiv|coloneqq|triangleq)", "="),
    (r"[≥⩾]|>=|\\(geqslant|geq?|gt)(?![a-z])", ">"),
]
_NOTATION = [
    # Every kind of fraction becomes \frac{a}{b}.
    *FRACTIONS,
    (rf"\{{((?:[^{{}}]|{_BRACED})*?)\\over(?![a-z])((?:[^{{}}]|{_BRACED})*)\}}", r"\\frac{\1}{\2}"),
    (r"\\o?dv\s*\{", r"\\frac{d"),
    (r"(\\frac\{d.*?\})\{t\}(?=\s*=)", r"\1{dt}"),
    # A prime, or a dot above, is a derivative. Other marks become subscripts.
    (r"\^\s*(\\prime|\{\s*\\prime\s*\})|[′’ʹ´\u0307˙]", "'"),
    (r"\^\s*(\*|\\ast|\{\s*(\*|\\ast)\s*\})", "_{star}"),
    (r"\\(?:wide|over)?(tilde|hat|bar|line)\s*(?:\{\s*(\\?\w+)\s*\}|(\\?\w+))", r" \2\3_{\1}"),
    ("\u0303", "_{tilde}"),
    ("\u0302", "_{hat}"),
    ("[\u0304\u0305]", "_{bar}"),
    (r"\\(?:overset|stackrel)\s*\{\s*(?:\.|\\cdot|\\bullet)\s*\}", r"\\dot"),
    (r"\\ell(?![a-z])", " l"),
    # {S}_h is S_h, and S^2_h is S_h^2.
    (r"\{\s*(\\?[A-Za-z]+)\s*\}(?=_)", r" \1"),
    (r"(\^\w|\^\{[^{}]*\})(_\w|_\{[^{}]*\})", r"\2\1"),
]
_UPRIGHT = r"\\(?:math[a-z]+|text[a-z]*|operatorname|mbox|bm|boldsymbol)\s*\{([^{}]*)\}"
# In a table, Iⁿ is a name. Here that name would be cut into I*n.
_RAISED_LETTERS = r"[⁺⁻⁰¹²³⁴-⁹]*[ʰ-ʸˡ-ˣᴬ-ᵡᶜᶠᶻⁱⁿ][ʰ-ʸˡ-ˣᴬ-ᵡᶜᶠᶻⁱⁿ⁺⁻⁰¹²³⁴-⁹]*"
_COMMANDS = {*GREEK_NAMES, *FUNCTIONS, "frac", "dot", "ddot", "cdot", "times"}
_HINTS = {"wedge": r"If it stands for a capital lambda, write \Lambda."}
# The words that papers put between equations.
_CONJUNCTION = (
    r"\b(?:(?:(?:with|subject to) )?(?:the )?initial (?:conditions?|values|data):?"
    r"|(?:[Ww]here|and|with|Here|for all|for)\b|Eq\.(?= ?\())"
)
# (2), (2.1a), (2-1), (A.3), [4], (Eq. 5) or (iii).
_EQUATION_NUMBER = (
    r"(?:[(\[] ?(?:Eq\.? ?|[A-Z]\.?)?[1-9][0-9]*(?:(?:\.[0-9]+)*|-[1-9][0-9]*)[a-z]? ?[)\]]"
    r"|\((?:i{1,3}|iv|vi{1,3})\))"
)
# dS/dt= or S'=, which begins an equation even in the middle of a line.
_SIMPLE_HEAD = r"(?:d\w+(?:\(t\))? ?/? ?dt|\w+'\w*(?:\(t\))?)="
# t > 0, S(0) > 0 and the end of S(0) = S_0 > 0 tell us nothing that we need.
_POSITIVE = r"^ ?(?:t|\w+ ?\(0\)) ?> ?0[ .]*$|^( ?\w+ ?\(0\)=[^>]*)> ?0[ .]*$"


def statements(text: str) -> list[str]:
    r"""Each equation on one line, in plain spelling, without its number and its punctuation.

    >>> statements(r"\dot{x} &= \alpha \\ & - x, \tag{1}")
    ['dot{x}= alpha - x']
    """
    refuse_eaten_backslash(text)
    is_latex = "\\" in text
    text = re.sub(r"(?<!\\)[%#].*" if is_latex else "#.*", "", text)
    for pattern, reason in _REFUSALS.items():
        if found := re.search(f".*({pattern}).*", text):
            raise ModelError(f"{shorten(found[0])}: {reason}")
    text = _without_latex(unicodedata.normalize("NFD", text))
    lines = [_respelt(line, is_latex) for line in text.splitlines()]
    return _joined(_fragments("\n".join(lines)))


def _without_latex(text: str) -> str:
    for pattern, replacement in _LAYOUT:
        text = re.sub(pattern, replacement, text)
    text = re.sub(r"\{\s*\\(?:rm|it)\b", r"\\mathrm{", text)
    text = re.sub(r"(?<=_)(?=\\(?:math|text))(\\\w+\{[^{}]*\})", r"{\1}", text)
    text = re.sub(_UPRIGHT, _upright, text)
    text = re.sub(r"\\(?:math[a-z]+|rm)\b", " ", text)
    for pattern, replacement in _NOTATION:
        text = re.sub(pattern, replacement, text)
    for command in re.findall(r"\\(?:var)?([A-Za-z]+)", text):
        if command not in _COMMANDS:
            hint = _HINTS.get(command, "Retype it or remove it.")
            raise ModelError(f"cannot read \\{command}. {hint}")
    return re.sub(r"\\(?=d?dot)", " ", text.replace("\\var", "\\"))


def _upright(match: re.Match[str]) -> str:
    r"""\mathrm{d} is d, \text{where} is a word, and \mathrm{rate} is one name."""
    word = match[1].strip()
    if word in FUNCTIONS:
        return f" {word}"
    if word == "dt" or re.fullmatch(_CONJUNCTION, word) or not word.isalnum():
        return f" {word} "
    return f" {_glued(word)} "


def _glued(word: str) -> str:
    return GLUE.join(re.findall(LETTER, word))


def _respelt(line: str, is_latex: bool) -> str:
    """Plain spelling, keeping what it would lose of where one name ends and the next begins."""
    if is_latex:  # Without braces, LaTeX's subscript is one character.
        line = re.sub(r"(?<!_)(_[A-Za-z0-9])(?=[A-Za-z])", r"\1 ", line)
    line = re.sub(_RAISED_LETTERS, lambda m: f"^({unicodedata.normalize('NFKC', m[0])})", line)
    # A Greek letter starts a name.
    line = re.sub(r"[^\x00-\x7f]", lambda m: " " * (plain(m[0]) in GREEK_NAMES) + m[0], line)
    line = re.sub(r"_\s*\{([\w\s,\\]+)\}(?=(\(?))", _subscript, line)
    return re.sub(r" ?_ ?", "_", plain(line))


def _subscript(match: re.Match[str]) -> str:
    indices = [_glued(plain(index)) for index in match[1].split(",")]
    gap = "" if match[2] else " "  # The bracket of f_{h}(N) touches the name.
    return "_" + "_".join(indices) + gap


def _fragments(text: str) -> list[str]:
    """The text, cut wherever an equation might begin or end."""
    text = re.sub(r"\s*=", "=", text)
    text = re.sub(r"\n(?=d ?t\b[^\n=]*=)", " ", text)  # A PDF sets dS and dt on two lines.
    text = _with_fallen_subscripts(text)
    text = re.sub(rf"{_CONJUNCTION}|;|(?<=[\w).,}}]) (?={_SIMPLE_HEAD})(?<!dt )", "\n", text)
    fragments = []
    for line in _cut_at_commas(text).splitlines():
        line = re.sub(rf"^ ?{_EQUATION_NUMBER}(?=.*=|[ .]*$)", "", line)
        line = re.sub(rf"(?<=[^-+*/^=])[ .]{_EQUATION_NUMBER}[ .]*$", "", line)
        line = re.sub(_POSITIVE, r"\1", line)
        if re.search(r"[\w)\]+*/=-]", line):
            fragments.append(line.rstrip(" .").strip())
    return fragments


def _with_fallen_subscripts(text: str) -> str:
    """A PDF may drop the h of ρ_h to a line of its own. The compartments show what can be one."""
    subscripts = set(re.findall(r"(?m)^d ?[A-Z]_?([a-z0-9])\b", text))
    for subscript in subscripts:
        text = re.sub(rf"\b({_GREEK})\n{subscript}\n(?![^\n]*=)", rf"\1_{subscript} ", text)
    return text


def _cut_at_commas(text: str) -> str:
    """Commas part equations, except in max(a, b) and in the mistaken 0,5."""
    depth = 0
    characters = list(text)
    for place, character in enumerate(text):
        depth = 0 if character == "=" else depth + (character in "([") - (character in ")]")
        between_digits = re.fullmatch(r"\d,\d", text[place - 1 : place + 2])
        if character == "," and depth <= 0 and not between_digits:
            characters[place] = "\n"
    return "".join(characters)


def _joined(fragments: list[str]) -> list[str]:
    """A fragment with no equals sign continues the equation before it, if a sign links them."""
    joined: list[str] = []
    for fragment in fragments:
        if re.search("[<>]", fragment):
            raise ModelError(
                f"'{shorten(fragment.replace(GLUE, ''))}' holds an inequality. Leave out "
                "conditions on the values. For a rate that needs x >= 1, write step(x - 1)."
            )
        if "=" in fragment:
            joined.append(fragment)
        elif joined and _continues(joined[-1], fragment):
            before = joined.pop()
            if before[-1] == fragment[0] and fragment[0] in "+-*":  # Some journals repeat the sign.
                before = before[:-1]
            joined.append(f"{before} {fragment}")
        else:
            raise ModelError(
                f"the line '{shorten(fragment.replace(GLUE, ''))}' is no equation, and no sign "
                "joins it to one. If it is half of a fraction that a PDF has pulled apart, retype "
                "that as (a)/(b). If it ends a product, join the lines. If it is prose, remove it."
            )
    return joined


def _continues(before: str, fragment: str) -> bool:
    between_braces = before[-1] == "}" and fragment[0] == "{"
    return before[-1] in "=+-*/([{," or fragment[0] in "+-*/)]}" or between_braces
