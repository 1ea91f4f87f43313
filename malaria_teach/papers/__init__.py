"""The five papers. Each module has ``model(name)``, ``SETS``, ``CITATION`` and ``PRINTED_R0``.

Their parameter values illustrate their theorems. They are not field estimates.

>>> wedajo.SETS
('table3', 'table4')
"""

from . import ajmas, rafiq, taftaf, wedajo, zhou

__all__ = ["ajmas", "rafiq", "taftaf", "wedajo", "zhou"]
