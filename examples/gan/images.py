"""IDX files of images, and how near a generator's images come to them."""

import gzip
import math
import zlib
from pathlib import Path

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from networks import Layers, classify, new_classifier

Floats = NDArray[np.floating]


def read_idx(folder: Path, kind: str, shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """The training file of "images" or "labels", gzipped or not. `shape` is that of one item."""
    found = sorted(path for path in folder.glob(f"train-{kind}*ubyte*") if path.is_file())
    if not found:
        raise SystemExit(f"{folder}: expected train-{kind}-idx{len(shape) + 1}-ubyte, found none; give --data")
    data, start = found[0].read_bytes(), 8 + 4 * len(shape)
    try:
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        raise SystemExit(f"{found[0]}: the gzip file is damaged: {error}; fetch it again") from None
    kind_and_sizes = [int.from_bytes(data[at : at + 4]) for at in range(0, start, 4)]
    count = kind_and_sizes[1]
    if (
        kind_and_sizes != [0x801 + len(shape), count, *shape]
        or count == 0
        or len(data) != start + count * math.prod(shape)
    ):
        raise SystemExit(f"{found[0]}: expected a whole IDX file of bytes, with items of the shape {shape}")
    return np.frombuffer(data, np.uint8, offset=start).reshape(count, *shape)


def read(folder: Path) -> tuple[Floats, NDArray[np.uint8]]:
    """The images, from -1 to 1, and their labels."""
    images, labels = read_idx(folder, "images", (28, 28)), read_idx(folder, "labels", ())
    if len(images) != len(labels) or labels.max() > 9:
        raise SystemExit(f"{folder}: expected a label from 0 to 9 for each image")
    return images[..., None] / np.float32(127.5) - np.float32(1), labels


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
