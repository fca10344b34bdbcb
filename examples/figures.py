"""The figures of the papers that take more than one scenario. It needs Matplotlib.

usage: python examples/figures.py NAME [FILE]

NAME is proximal-point, counterexamples or admm. FILE is out/NAME.pdf by default.
"""

import sys
from collections.abc import Generator
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import nashlab as nl

Array = NDArray[np.float64]


def proximal_point(largest: int = 40) -> Figure:
    """Gorbunov et al. (2023), Figure 2, for rho = -0.1."""
    figure, (bounds, paths, shares) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    for number, step in enumerate([0.25, 0.5, 1.0, 2.0]):
        colour, counts, seen = f"C{number}", np.arange(5, largest + 1, 5), []
        for count in counts:
            found = nl.worst_case(nl.ProximalPoint(step), int(count) + 1, rho=-0.1, lipschitz=np.inf, table=False)
            run = nl.run(found.folder / "scenario.ron").runs[0]
            gradient = (run.trajectory[-2] - run.position) / step
            cosine = -gradient @ run.position / np.linalg.norm(gradient) / np.linalg.norm(run.position)
            seen.append([np.square(step * np.array(found.upper)), cosine])
        moves, cosines = np.transpose(seen)
        bounds.loglog(counts + 1, moves, ".-", color=colour, label=f"step {step}")
        paths.plot(*run.trajectory.T, ".-", color=colour)
        shares.plot(counts, cosines, "o", color=colour)
        shares.plot(counts, 0.1 / np.sqrt(counts * step * (step - 0.2)), color=colour)
    bounds.set(xlabel="iterations", ylabel="worst squared last move", title="(a) the upper bound")
    paths.set(aspect="equal", title="(b) the worst runs")
    shares.set(xlabel="N", ylabel="-cos(F(x), x)", title="(c) found (dots) and Theorem 3.2")
    bounds.legend()
    bounds.tick_params(axis="x", which="minor", labelbottom=False)
    return figure


def counterexamples() -> Figure:
    """Cai et al. (2022), Appendix D: four measures that rise under Eg, where the tangent residual never does."""
    second, last = (
        [[0.50676631, 0.15042569], [0.46897595, 0.96748026]],
        [[-0.21025101, 0.22360196], [0.40667685, -0.2922158]],
    )
    cases = [
        ("squared natural residual", [[1.0, 2.0], [1.0, 1.0]], 1, [0.3108455, 0.4825575, 0.4621875, 0.5768655]),
        ("squared half step", second, 1, [2.35037432, 0.00333996, 1.70547279, 0.71065999]),
        ("squared step", second, 1, [2.37003485, 0, 1.84327237, 0.25934775]),
        ("gap", last, 0, [0.53095379, 0.29084076, 0.62132986, 0.49440498]),
    ]
    figure, panels = plt.subplots(2, 4, figsize=(12, 4.6), sharex=True, layout="constrained")
    for (title, a, linear, start), (upper, lower) in zip(cases, panels.T, strict=True):
        players = [nl.Player(set=nl.Box(0, 10), start=own) for own in (start[:2], start[2:])]
        game, monitor = nl.Saddle(a, b=linear, c=linear), {"every": 2, "trajectory": True}
        run = nl.run(game, players=players, learners=[nl.Eg(0.1)], rounds=6, monitor=monitor).runs[0]
        z, rows = run.trajectory, run.metrics
        gradients = np.hstack([z[:, 2:] @ np.transpose(a) - linear, linear - z[:, :2] @ a])
        measures = {
            "squared natural residual": rows["natural_residual"] ** 2,
            "squared half step": np.square(z - (z - 0.1 * gradients).clip(0, 10)).sum(1),
            "squared step": np.square(np.diff(z, axis=0)).sum(1),
            "gap": rows["gap"],
        }
        upper.plot(measures[title][:3], "o-", color="C1")
        lower.plot(rows["tangent_residual"][:3], "o-")
        upper.set(title=title)
        lower.set(title="tangent residual", xlabel="iteration", xticks=range(3))
        for panel in (upper, lower):
            panel.ticklabel_format(axis="y", useOffset=False)
    return figure


def symplectic_admm(z: Array, own: nl.Own, r: float = 2, d: float = 1.6) -> Generator[Array, Array, None]:
    """Algorithm 3 of Yuan and Zhang with no explicit part and L = 1. It is sent v - T(v), for a resolvent T.

    The guess of rho creeps up after a step that bears it out. The theory lets it only rise, so any other step
    restarts the method with a lower one, as in their second remark.
    """
    t = yield z
    anchor, z, weight, rho = z - t, z - t, 0.0, 0.0
    while True:
        share = weight / (weight + r * (0.5 + rho))
        v = anchor + share * (z - anchor) - 2 * share * rho * t
        new = yield v
        seen = float((new - t) @ (v - new - z)) / max(float((new - t) @ (new - t)), 1e-300)
        if weight > 0 and 0 < rho > seen:
            rho, anchor, weight = max(0.0, 0.8 * seen), z, 0.0
            continue
        z, t, weight = v - new, new, weight + 0.5 + rho
        anchor, rho = anchor - d / r * (0.5 + rho) * t, 1.05 * rho + 0.01


def admm(rows: int = 1000, rounds: int = 8000) -> Figure:
    """Yuan and Zhang, Figure 4: LASSO with normal data, a weight of 1 and ADMM's penalty 1.

    ADMM is the map T(v) = v - (y - x), so it is Gda with a step of 1 on the game whose gradient is y - x.
    """
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((rows, 2 * rows)), rng.standard_normal(rows)
    back = a.T @ np.linalg.inv(np.eye(rows) + a @ a.T)

    def split(v: Array, weight: float = 1.0) -> tuple[Array, Array]:
        y = np.sign(v) * (np.abs(v) - weight).clip(0)
        return 2 * y - v + back @ (b - a @ (2 * y - v)), y

    def cost(y: Array) -> float:
        return float(np.square(a @ y - b).sum() / 2 + np.abs(y).sum())

    def residual(v: Array) -> Array:
        x, y = split(v)
        return y - x

    saddle = nl.Saddle(a.T, q=nl.Identity(rows), c=b)
    search = nl.Restart(nl.LineSearch(nl.Speg()))
    best = nl.run(
        saddle,
        players=[{"regularizer": nl.L1(1)}, {}],
        learners=[search],
        rounds=10 * rounds,
        stop={"tangent_residual": 1e-9},
    )
    least = cost(best.runs[0].strategies[0])
    result = nl.run(
        nl.Game(residual, [2 * rows]),
        learners=[nl.Labelled("ADMM", nl.Gda(1)), nl.Labelled("symplectic ADMM", symplectic_admm)],
        rounds=rounds,
        record=lambda v: {"excess": cost(split(v)[1]) - least},
    )
    figure, (apart, excess) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for name, run in result.metrics.assign(seconds=result.times["seconds"]).groupby("learner"):
        apart.semilogy(run["seconds"], run["tangent_residual"], label=name)
        excess.semilogy(run["seconds"], run["excess"])
    apart.set(xlabel="seconds", ylabel="|x - y|")
    excess.set(xlabel="seconds", ylabel="F(y) - F*")
    apart.legend()
    return figure


def main() -> None:
    figures = {"proximal-point": proximal_point, "counterexamples": counterexamples, "admm": admm}
    if not 2 <= len(sys.argv) <= 3 or sys.argv[1] not in figures:
        sys.exit(__doc__)
    path = Path(sys.argv[2] if len(sys.argv) == 3 else f"out/{sys.argv[1]}.pdf")
    path.parent.mkdir(parents=True, exist_ok=True)
    figures[sys.argv[1]]().savefig(path)  # type: ignore[operator]
    print(f"Figure in {path}")


if __name__ == "__main__":
    main()
