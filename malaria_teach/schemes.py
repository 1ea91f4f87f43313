"""The library's schemes, as step functions to read, call or build on."""

from .simulation.schemes import euler, milstein, nsfd, rk4

__all__ = ["euler", "milstein", "nsfd", "rk4"]
