"""Peers on game trees: CFR+ in vectorised NumPy and in OpenSpiel, and one player's linear program for HiGHS.

The sequence form is built from OpenSpiel's own games, so it owes nothing to nashlab.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyspiel
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass
class Level:
    """A player's information sets at one depth, with their sequences side by side."""

    sequences: Indices
    starts: Indices
    counts: Indices
    parents: Indices


def sequence_form(game: Any) -> tuple[Any, list[list[Level]]]:
    """The first player's payoff matrix, and each player's levels."""
    sets: list[dict[str, tuple[int, int, int, int]]] = [{}, {}]
    sizes, leaves = [1, 1], []

    def walk(state: Any, last: list[int], depths: list[int], chance: float) -> None:
        if state.is_terminal():
            leaves.append((*last, chance * state.returns()[0]))
        elif state.is_chance_node():
            for action, share in state.chance_outcomes():
                walk(state.child(action), last, depths, chance * share)
        else:
            player, actions, name = state.current_player(), state.legal_actions(), state.information_state_string()
            if name not in sets[player]:
                sets[player][name] = (sizes[player], len(actions), last[player], depths[player])
                sizes[player] += len(actions)
            for i, action in enumerate(actions):
                after, deeper = last.copy(), depths.copy()
                after[player], deeper[player] = sets[player][name][0] + i, depths[player] + 1
                walk(state.child(action), after, deeper, chance)

    def levels(found: list[tuple[int, int, int, int]]) -> list[Level]:
        table, all_levels = np.array(found), []
        for depth in range(table[:, 3].max() + 1):
            firsts, counts, parents, _ = table[table[:, 3] == depth].T
            starts = np.cumsum(counts) - counts
            all_levels.append(
                Level(np.repeat(firsts - starts, counts) + np.arange(counts.sum()), starts, counts, parents)
            )
        return all_levels

    walk(game.new_initial_state(), [0, 0], [0, 0], 1.0)
    rows, columns, values = zip(*leaves, strict=True)
    return sparse.csr_array((values, (rows, columns)), shape=sizes), [levels(list(own.values())) for own in sets]


def with_numpy(a: Any, trees: list[list[Level]]) -> Callable[[int], float]:
    """Alternating CFR+. The runner returns the first player's payoff at the last iterate."""
    matrices = [-a, a.T.tocsr()]

    def plan(player: int, chances: list[Array]) -> Array:
        x = np.ones(a.shape[player])
        for level, own in zip(trees[player], chances, strict=True):
            x[level.sequences] = own * np.repeat(x[level.parents], level.counts)
        return x

    def run(rounds: int) -> float:
        chances = [[np.repeat(1 / level.counts, level.counts) for level in tree] for tree in trees]
        regrets = [[np.zeros_like(own) for own in tree] for tree in chances]
        plans = [plan(player, chances[player]) for player in (0, 1)]
        for player in [0, 1] * rounds:
            costs = matrices[player] @ plans[1 - player]
            for level, own, q in reversed(list(zip(trees[player], chances[player], regrets[player], strict=True))):
                here = costs[level.sequences]
                values = np.add.reduceat(own * here, level.starts)
                np.add.at(costs, level.parents, values)
                np.maximum(q + (np.repeat(values, level.counts) - here), 0, out=q)
                totals = np.repeat(np.add.reduceat(q, level.starts), level.counts)
                np.divide(q, totals, out=own, where=totals > 0)
            plans[player] = plan(player, chances[player])
        return float(plans[0] @ a @ plans[1])

    return run


def with_open_spiel(game: Any) -> Callable[[int], None]:
    solver = pyspiel.CFRPlusSolver(game)

    def run(rounds: int) -> None:
        for _ in range(rounds):
            solver.evaluate_and_update_policy()

    return run


def with_highs(a: Any, trees: list[list[Level]], method: str) -> Callable[[], float]:
    """The first player's program: the largest v_0 with F'v <= A'x, E x = e and x >= 0. The runner returns the value."""

    def equations(player: int) -> Any:
        rows, columns, values, count = [[0]], [[0]], [[1.0]], 1
        for level in trees[player]:
            own = count + np.arange(len(level.counts))
            rows += [np.repeat(own, level.counts).tolist(), own.tolist()]
            columns += [level.sequences.tolist(), level.parents.tolist()]
            values += [[1.0] * len(level.sequences), [-1.0] * len(own)]
            count += len(own)
        return sparse.csr_array((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))))

    e, f = equations(0), equations(1)
    program = {
        "c": -np.eye(1, e.shape[1] + f.shape[0], e.shape[1])[0],
        "A_ub": sparse.hstack([-a.T, f.T]),
        "b_ub": np.zeros(a.shape[1]),
        "A_eq": sparse.hstack([e, sparse.csr_array((e.shape[0], f.shape[0]))]),
        "b_eq": np.eye(1, e.shape[0])[0],
        "bounds": [(0, None)] * e.shape[1] + [(None, None)] * f.shape[0],
    }
    return lambda: float(-linprog(**program, method=method).fun)
