"""The library of the course *Malaria Models: Read, Reproduce, Repair*.

A model is its table of transitions, and everything else is derived from that table. The names
listed here are the public interface; the subpackages, apart from ``papers``, are not.
"""

from importlib.metadata import version as _version

from . import papers
from .analysis.disease_free import disease_free
from .analysis.reproduction import next_generation, r0
from .display.explorer import explore
from .display.style import colour, figure
from .model.errors import ModelError
from .model.model import Model
from .simulation.ode import solve

__version__ = _version("malaria-teach")
__all__ = [
    "Model",
    "ModelError",
    "colour",
    "disease_free",
    "explore",
    "figure",
    "next_generation",
    "papers",
    "r0",
    "solve",
]
