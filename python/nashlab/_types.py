"""A class for each name of a scenario, made from the engine's types."""

from ._node import Node
from ._schema import FORMS
from ._stubs import docstring

__all__ = sorted(FORMS)

globals().update({name: type(name, (Node,), {"__doc__": docstring(name), "__module__": "nashlab"}) for name in FORMS})
