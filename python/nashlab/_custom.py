"""A game of one's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass
class Game:
    """A game given by a function. JAX and PyTorch functions fit.

    gradient: takes the joint action as an array, and returns each player's gradient of its own cost, end to end.
    dims: the number of coordinates of each player.
    sample: makes the game stochastic. It takes the joint action and a `numpy.random.Generator`, and returns an
        estimate, as from a minibatch. The learners get these, and only the monitor calls `gradient`. With no
        `gradient`, the monitor uses one fixed sample.
    linear: whether each cost is linear in the player's own action. Only then is the Nash gap measured.
    """

    gradient: Callable[..., Any] | None = None
    dims: Sequence[int] = ()
    sample: Callable[..., Any] | None = None
    linear: bool = False
