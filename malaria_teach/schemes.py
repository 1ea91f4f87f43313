"""The library's schemes, as step functions to read, call or build on.

>>> from malaria_teach import Model, simulate
>>> decay = Model("I -> : I", initial={"I": 8})
>>> float(simulate(decay, [0, 3], nsfd, dt=1).final["I"][0])
1.0
"""

from .simulation.schemes import euler, milstein, nsfd, rk4

__all__ = ["euler", "milstein", "nsfd", "rk4"]
