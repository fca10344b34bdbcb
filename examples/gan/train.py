"""The constrained GAN of Yang et al. (2023), Figures 4 and 11 to 21, trained by nashlab's Gda, Eg and inexact Acvi.

It needs JAX and Matplotlib. Each run gets a folder with its metrics and its samples, and `compared.png` and
`samples.png` have all the runs in `--out`.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import jax
import matplotlib.pyplot as plt
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree

import nashlab as nl
from drawing import compare, overview
from idx import read
from judge import Floats, Judge
from networks import NOISE, discriminate, generate, new_discriminator, new_generator

BATCH = 50
METHODS = ["GDA", "ACVI-GDA-1", "ACVI-GDA-10", "EG", "ACVI-EG-1", "ACVI-EG-10"]


class Gan:
    """Player 0 is the generator, with the loss that does not saturate, and player 1 the discriminator."""

    def __init__(self, images: Floats, width: int, seed: int) -> None:
        first, second = jax.random.split(jax.random.key(seed))
        (g, generator), (d, discriminator) = map(
            ravel_pytree, [new_generator(first, width), new_discriminator(second, width)]
        )
        self.images, self.starts = images, [np.asarray(g, float), np.asarray(d, float)]

        def gradient(z: Array, real: Array, noise: Array) -> Array:
            own, other = z[: len(g)], z[len(g) :]
            fake, to_generator = jax.vjp(lambda own: generate(generator(own), noise), own)
            logits, back = jax.vjp(lambda other, fake: discriminate(discriminator(other), fake), other, fake)
            on_real = jax.grad(lambda other: jax.nn.softplus(-discriminate(discriminator(other), real)).mean())(other)
            fooled = jax.nn.sigmoid(logits)
            return jax.numpy.concatenate(
                [to_generator(back((fooled - 1) / BATCH)[1])[0], on_real + back(fooled / BATCH)[0]]
            )

        self.gradient = jax.jit(gradient)
        self.generate = jax.jit(lambda z, noise: generate(generator(z[: len(g)]), noise))

    def sample(self, z: Floats, rng: np.random.Generator) -> Any:
        real, noise = (
            self.images[rng.integers(len(self.images), size=BATCH)],
            rng.standard_normal((BATCH, NOISE), np.float32),
        )
        return self.gradient(z.astype(np.float32), real, noise)

    def draw(self, z: Floats, count: int) -> Floats:
        noise, weights = np.random.default_rng(0).standard_normal((count, NOISE), np.float32), jax.numpy.asarray(z)
        return np.concatenate(
            [self.generate(weights, noise[first : first + BATCH]) for first in range(0, count, BATCH)]
        )


def method(name: str, step: float) -> tuple[nl.Labelled, int]:
    """With the paper's settings, and the gradients in one of its rounds."""
    match name.split("-"):
        case ["ACVI", inner, steps]:
            optimizer = nl.Gda(step) if inner == "GDA" else nl.Eg(step)
            acvi = nl.Acvi(beta=0.5, mu=1e-9, delta=1, optimizer=optimizer, steps=int(steps))
            return nl.Labelled(name, acvi), int(steps) * (1 if inner == "GDA" else 2)
    return nl.Labelled(name, nl.Gda(step) if name == "GDA" else nl.Eg(step)), 1


def players(gan: Gan, setup: str, is_acvi: bool, seed: int) -> list[dict[str, Any]]:
    """Acvi starts where the networks were drawn, feasible or not. On the ball the paper's baselines have no set."""
    rng = np.random.default_rng(seed)
    each: list[dict[str, Any]] = []
    for start in gan.starts:
        if setup == "ball":
            each.append({"set": nl.Ball(50**0.5) if is_acvi else nl.Free(), "start": start})
        else:
            # The paper does not say how it draws them. These pass through the origin, so the start misses about half.
            rows = rng.standard_normal((100, len(start)), np.float32) / np.float32(len(start) ** 0.5)
            on_faces = start - rows.T @ np.linalg.solve(rows @ rows.T, (rows @ start.astype(np.float32)).clip(0))
            each.append({"set": nl.Polytope(a=rows, b=0), "start": start if is_acvi else on_faces})
    return each


def train(images: Floats, judge: Judge, name: str, seed: int, options: argparse.Namespace) -> nl.Result:
    gan, (learner, cost) = Gan(images, options.width, seed), method(name, options.step)
    folder = options.out / f"{name}-seed-{seed}"
    result = nl.run(
        nl.Game(sample=gan.sample, dims=[len(start) for start in gan.starts]),
        name=f"{name} with {options.setup} constraints",
        players=players(gan, options.setup, name.startswith("ACVI"), seed),
        learners=[learner],
        seed=seed,
        rounds=max(1, options.gradients // cost),
        stop={"seconds": options.seconds},
        monitor={"every": max(1, options.every // cost), "radius": 1e-3},
        record=lambda z: judge.scores(gan.draw(z, options.samples)),
    )
    # A whole result folder would hold the inequalities, which take hundreds of megabytes.
    folder.mkdir(parents=True, exist_ok=True)
    scores = result.metrics[["round", "gradients", "frechet_distance", "inception_score"]]
    scores.assign(seconds=result.times["seconds"]).to_csv(folder / "metrics.csv", index=False)
    grid = gan.draw(result.runs[0].position, BATCH).reshape(5, 10, 28, 28).transpose(0, 2, 1, 3).reshape(140, 280)
    plt.imsave(folder / "samples.png", grid, cmap="gray", vmin=-1, vmax=1)
    overview(folder)
    return result


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("setup", choices=["linear", "ball"], help="100 inequalities a player, or |weights|^2 <= 50")
    parser.add_argument(
        "--data", type=Path, default=Path("/usr/share/datasets/fashion-mnist"), help="a folder of IDX files"
    )
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS, help="the number counts inner steps")
    parser.add_argument("--width", type=int, default=16, help="the paper's is 64")
    parser.add_argument("--step", type=float, default=0.001, help="of the baselines and of Acvi's optimizer")
    parser.add_argument("--seconds", type=float, default=600, help="of each run, measuring included")
    parser.add_argument("--gradients", type=int, default=10**9, help="at most, in each run")
    parser.add_argument("--every", type=int, default=500, help="gradients between measurements")
    parser.add_argument("--samples", type=int, default=2000, help="images in a measurement")
    parser.add_argument("--seeds", type=int, default=1, help="runs of each method")
    parser.add_argument("--out", type=Path, help="by default out/gan-SETUP")
    options = parser.parse_args(arguments)
    for flag, least in dict(width=1, gradients=1, every=1, samples=BATCH, seeds=1, step=1e-30, seconds=1).items():
        if not least <= vars(options)[flag] < float("inf"):
            parser.error(f"--{flag}: expected a number of at least {least}, found {vars(options)[flag]}")
    options.out = options.out or Path("out") / f"gan-{options.setup}"
    # The runs are judged by their images, and not by nashlab's measures.
    warnings.filterwarnings("ignore", "the game has no gradient", nl.ScenarioWarning)
    images, labels = read(options.data)
    judge = Judge(images, labels)
    print(f"the classifier is right on {judge.accuracy:.1%} of the images that it has not seen", flush=True)
    for name in options.methods:
        for seed in range(options.seeds):
            result = train(images, judge, name, seed, options)
            run, rows, seconds = result.runs[0], result.metrics, result.times["seconds"]
            distance = rows["frechet_distance"].iloc[-1]
            print(
                f"{name}, seed {seed}: {run.gradients} gradients in {seconds.iloc[-1]:.0f} s, distance {distance:.1f}",
                flush=True,
            )
            compare(options.out, METHODS)
            if run.status == "interrupted":
                return


if __name__ == "__main__":
    main()
