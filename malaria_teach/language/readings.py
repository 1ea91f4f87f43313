"""Text that can be read in two ways.

Where both readings are likely, it is refused. Where one is much the likelier, that one is taken
with a warning. Where the other makes no sense, nothing is said.
"""

import re
from collections.abc import Sequence

from .errors import ModelError, shorten, warn
from .scope import Scope
from .terms import FUNCTIONS, symbol
from .tokens import BRACKETS, Token, as_typed

# The first three tokens of a bracket, such as "(", "t" and "-".
Bracket = tuple[Token, Token, Token]

NO_COMMAS = "Write 0.5 for 0,5 and 1000 for 1,000."


def check_unwritten_product(left: Token, right: Token, after_division: bool) -> None:
    """Two factors with no sign between them: a/b c, 1 000, S 2 and R's beta.1."""
    if after_division:
        raise ModelError(
            f"it is unclear whether what follows {left.text!r} is above or below the line. "
            "Instead of a/b c, write a/(b*c) or a/b*c."
        )
    if left.kind == right.kind == "number":
        raise ModelError(
            f"the numbers {left.text} and {right.text} stand side by side. "
            "Join them, or put * between them."
        )
    if left.kind == "name" and right.text[0] == "." and not right.after_gap:
        raise ModelError(
            f"a name cannot hold a point. For {left.text}{right.text} write "
            f"{left.text}_{right.text[1:]}, or {left.text}*0{right.text}."
        )
    if left.kind == "name" and right.text.isdigit() and len(right.text) == 1:
        product, power, subscript = (left.text + sign + right.text for sign in "*^_")
        raise ModelError(
            f"'{left.text} {right.text}' is ambiguous. Write {product}, {power} or {subscript}."
        )


def check_exponent(number: str, following: Token, scope: Scope) -> None:
    """2E+3 is 2000, but in a model that has a name E it may be 2*E + 3."""
    match = re.fullmatch(r"([0-9.]+)([eE])([-+]?)([0-9]+)", number)
    if not match:
        return
    digits, letter, sign, exponent = match.groups()

    def is_used(name: str) -> bool:
        return name in scope or name in scope.mentioned

    if not sign:
        rest = following.text if following.kind == "name" and not following.after_gap else ""
        for name in filter(is_used, [letter + exponent, letter + exponent + rest]):
            raise ModelError(
                f"{number} could be a number or a multiple of {name}. Write the * or the zeros."
            )
        return
    if not is_used(letter) or exponent.startswith("0"):
        return
    doubt = (
        f"{number} could be one number, or {digits}*{letter} {sign} {exponent}. Write "
        f"{digits}*10^({sign}{exponent}) for the one, or put spaces round the {sign} for the other."
    )
    if following.starts_a_factor and scope.varies(letter) and digits != "1":
        raise ModelError(doubt)
    # Nobody writes 1e for e, and someone who types the * of 2e-3*S would have typed that of 2*e.
    types_signs = following.text in ("*", "/") and not scope.varies(letter)
    if following.starts_a_factor or not (digits == "1" or types_signs):
        warn(f"{doubt} It was read as one number.")


def check_commas(commas: Sequence[tuple[Token, Token, Token]]) -> None:
    """min(I, 1,500) has two arguments or three. Each comma comes with the tokens beside it."""
    for left, comma, right in commas:
        is_tight = not comma.after_gap and not right.after_gap
        if is_tight and left.text.isdigit() and right.text[0].isdigit():
            doubt = f"{left.text},{right.text} could be one number or two. {NO_COMMAS}"
            if re.match("0[0-9]", right.text):
                raise ModelError(doubt)
            if len(commas) > 1:  # With one argument fewer, max(0,5*I) would make no sense.
                warn(f"{doubt} It was read as two, for which put a space after the comma.")


def check_star(left: Token, following: Bracket) -> None:
    """In S* - I, the star may mark an equilibrium."""
    star, sign, right = following
    is_attached = left.kind == "name" and star.text == "*" and not star.after_gap
    if is_attached and sign.text in ("+", "-") and sign.after_gap and right.after_gap:
        warn(
            f"{left.text}* {sign.text} ... was read as a product. If {left.text}* is a value at "
            f"equilibrium, give it a name, as {left.text}_star."
        )


def is_now(factor: Sequence[Token], bracket: Bracket, scope: Scope) -> bool:
    """Whether this is the S(t) that papers write for S, or the I^2(t) or (S + I)(t)."""
    if not _holds_t(bracket):
        return False
    if len(factor) > 1:
        return bracket[0].text != "{" and _awaits_a_time(factor, scope)
    name = factor[0].text
    return scope.varies(name) or (name in scope.compartments and not bracket[0].after_gap)


def check_after_factor(
    factor: Sequence[Token], bracket: Bracket, scope: Scope, functions: Sequence[str]
) -> None:
    """I^2(t - 2) and (S + I)(t - 2) are delays, as I(t - 2) is. ``functions`` are those open."""
    # LaTeX's braces only group, and a bracket straight after a name has been checked already.
    if bracket[0].text not in ("(", "[") or len(factor) == 1 or scope.varies(factor[-1].text):
        return
    typed = shorten(as_typed(factor))
    names = {token.text for token in factor if token.kind == "name"} - {"frac", "t"}
    if _awaits_a_time(factor, scope) and _shifts_t(bracket) and factor[0].text == "(":
        # Two brackets side by side are as likely to be a product.
        warn(f"{typed}(t ...) was read as a product, and not as a delay. {_advice(typed)}")
    elif _awaits_a_time(factor, scope):
        _check_time(typed, bracket)
    elif _holds_t(bracket) and names and "t" not in scope and not functions:
        warn(f"{typed}(t) was read as {typed}*t. Write the *, or drop the (t).")


def check_after_name(name: str, bracket: Bracket, scope: Scope, functions: Sequence[str]) -> None:
    """Papers write beta(1 - u) for a product, but f(N) for a function and I(t - 2) for a delay."""
    if is_now([Token("name", name)], bracket, scope):
        return
    opening, first, second = bracket
    touches = not opening.after_gap
    if scope.varies(name):
        _check_time(name, bracket)
    elif _shifts_t(bracket) and "t" not in scope:
        # A constant has no past, and in exp(-k(t - 5)) the bracket is plainly a factor.
        could_be_function = touches and not functions
        if name.endswith("_") or (could_be_function and name not in scope):
            raise _delay(name.rstrip("_"))
        if could_be_function:
            warn(f"{name}(t ...) was read as a product, and not as a delay. {_advice(name)}")
    if name.endswith("_") and touches and name not in scope:
        raise ModelError(f"the subscript of {name[:-1]} can hold only letters and digits.")
    is_index = first.text.isdigit() and second.text == BRACKETS[opening.text]
    typed = f"{name}{opening.text}{first.text}{second.text}"
    if is_index and opening.text == "[" and touches:
        raise ModelError(f"{typed} is ambiguous. Write {name}_{first.text} or {name}*{first.text}.")
    if _is_function(name, bracket, scope):
        raise ModelError(
            f"{name}(...) looks like a function, and the only ones are {', '.join(FUNCTIONS)}. "
            f"For a product write {name}*(...). For a formula of your own, define it in "
            f"where={{'{name}': ...}} and write {name} alone."
        )
    if is_index and (scope.varies(name) or (touches and opening.text == "(")):
        warn(f"{typed} was read as {name}*{first.text}, not as a time or an index. Write the *.")


def _holds_t(bracket: Bracket) -> bool:
    opening, first, second = bracket
    return first.text == "t" and second.text == BRACKETS.get(opening.text)


def _shifts_t(bracket: Bracket) -> bool:
    return bracket[1].text == "t" and bracket[2].text in ("+", "-")


def _awaits_a_time(factor: Sequence[Token], scope: Scope) -> bool:
    """Whether the factor varies, and does not say when it is taken as I(t) and step(t - I) do."""
    words = [token.text for token in factor]
    return "t" not in words and any(map(scope.varies, words))


def _check_time(varying: str, bracket: Bracket) -> None:
    """The bracket after something that varies may hold a time: (t - 2), (0) or (t/7)."""
    opening, first, second = bracket
    if _shifts_t(bracket):
        raise _delay(varying)
    if first.text == "0" and second.text == BRACKETS[opening.text]:
        raise ModelError(f"{varying}(0) would be read as {varying}*0. Give that value a name.")
    scales_time = (first.text == "t" and second.text in ("*", "/")) or (
        first.kind == "number" and second.text == "t"
    )
    if scales_time and not opening.after_gap:
        warn(f"{varying}(...) was read as a product, not as a value at another time. Write the *.")


def _delay(varying: str) -> ModelError:
    return ModelError(f"{varying} at another time than t is a delay. {_advice(varying)}")


def _advice(varying: str) -> str:
    return (
        "The library solves no delay equations. Give those who wait a compartment E, and make "
        'their stay nearly fixed with model.with_stages("E", 20). '
        f"For a product write {varying}*(t ...)."
    )


def _is_function(name: str, bracket: Bracket, scope: Scope) -> bool:
    opening, first, second = bracket
    holds_one_name = first.kind == "name" and second.text == BRACKETS[opening.text]
    if opening.text == "(" and not opening.after_gap:
        return holds_one_name or name not in scope
    if not holds_one_name or "t" in scope:
        return False
    if first.text == "t":
        return opening.text != "{"
    # LaTeX leaves a gap in f_{h}(N), which still means f at N if f is a formula in N.
    if opening.text == "(" and scope.varies(name) and name in scope.definitions:
        argument = scope.definitions.get(first.text, symbol(first.text))
        return bool(scope.definitions[name].value.has(argument.value))
    return False
