"""What the papers' modules have in common."""

from collections.abc import Mapping

from ..model.arguments import require_known
from ..model.model import Model


def with_set(template: Model, sets: Mapping[str, Mapping[str, float]], name: str) -> Model:
    """The paper's model with one of its sets of parameters and starting values."""
    require_known("model", [str(name)], sets, "one of this paper's parameter sets")
    return template.replace(sets[name])
