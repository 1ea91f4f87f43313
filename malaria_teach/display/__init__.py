"""Figures and explorers. Importing this package teaches `draw` to draw models and results."""

from . import diagram, time_course

__all__ = ["diagram", "time_course"]
