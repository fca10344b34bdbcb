"""How near a generator's images come to the real ones."""

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from networks import Layers, classify, new_classifier

Floats = NDArray[np.floating]


def frechet(first: Floats, second: Floats) -> float:
    """Between the normal distributions that are fitted to two samples, squared."""
    a, b = np.cov(first.T), np.cov(second.T)
    roots = np.sqrt(np.linalg.eigvals(a @ b).real.clip(0))
    return float(((first.mean(0) - second.mean(0)) ** 2).sum() + np.trace(a + b) - 2 * roots.sum())


class Judge:
    """A classifier, trained for one pass over nine tenths of the images. The others give its accuracy."""

    def __init__(self, images: Floats, labels: NDArray[np.uint8]) -> None:
        def loss(net: Layers, x: Array, y: Array) -> Array:
            return -(jax.nn.log_softmax(classify(net, x)[1]) * jax.nn.one_hot(y, 10)).sum(1).mean()

        step = jax.jit(lambda net, x, y: jax.tree.map(lambda w, g: w - 0.05 * g, net, jax.grad(loss)(net, x, y)))
        self.net, self.classify, split = new_classifier(jax.random.key(0)), jax.jit(classify), len(images) // 10
        for first in range(split, len(images) - 49, 50):
            self.net = step(self.net, images[first : first + 50], labels[first : first + 50])
        self.real, logits = self.look(images[:split])
        self.accuracy = float((logits.argmax(1) == labels[:split]).mean())

    def look(self, images: Floats) -> tuple[Floats, Floats]:
        parts = [self.classify(self.net, images[first : first + 250]) for first in range(0, len(images), 250)]
        features, logits = (np.concatenate(part).astype(np.float64) for part in zip(*parts, strict=True))
        return features, logits

    def scores(self, images: Floats) -> dict[str, float]:
        features, logits = self.look(images)
        shares = np.asarray(jax.nn.softmax(logits)).clip(1e-30)
        divergence = (shares * np.log(shares / shares.mean(0))).sum(1).mean()
        return {"frechet_distance": frechet(self.real, features), "inception_score": float(np.exp(divergence))}
