"""The DCGAN of Yang et al. (2023, Table 1) and a small classifier, with each layer as a matrix product.

On a CPU that is much faster than JAX's own convolutions. Images have the shape (batch, height, width, channels).
"""

import jax
import jax.numpy as jnp
from jax import Array

Layers = list[dict[str, Array]]
NOISE = 128


def convolve(x: Array, weights: Array, pad: int) -> Array:
    """With a kernel of 4 x 4 and a stride of 2."""
    x = jnp.pad(x, [(0, 0), (pad, pad), (pad, pad), (0, 0)])
    reach = (x.shape[1] - 4) // 2 * 2 + 1
    return (
        jnp.concatenate([x[:, i : i + reach : 2, j : j + reach : 2] for i in range(4) for j in range(4)], -1) @ weights
    )


def spread(x: Array, weights: Array, pad: int) -> Array:
    """The transposed convolution: each point gives a patch of 4 x 4, whose quarters overlap its neighbours'."""
    batch, size = x.shape[:2]
    patches = (x @ weights).reshape(batch, size, size, 2, 2, -1)
    quarters = [
        jnp.pad(patches[:, :, :, i, j], [(0, 0), (i, 1 - i), (j, 1 - j), (0, 0)]) for i in (0, 1) for j in (0, 1)
    ]
    whole = jnp.stack(quarters).sum(0).reshape(batch, size + 1, size + 1, 2, 2, -1).transpose(0, 1, 3, 2, 4, 5)
    end = 2 * size + 2 - pad
    return whole.reshape(batch, 2 * size + 2, 2 * size + 2, -1)[:, pad:end, pad:end]


def normalised(x: Array, layer: dict[str, Array]) -> Array:
    """Batch normalisation. The scale is stored less 1, so that a ball around zero does not shrink it to nothing."""
    return (x - x.mean((0, 1, 2))) * jax.lax.rsqrt(x.var((0, 1, 2)) + 1e-5) * (1 + layer["scale"]) + layer["shift"]


def layers(key: Array, shapes: list[tuple[int, int, int]], size: float | None = 0.02) -> Layers:
    """Each shape is that of the weights, and the channels that are shifted and scaled."""
    return [
        {
            "weights": (size or (2 / rows) ** 0.5) * jax.random.normal(own, (rows, columns)),
            "scale": jnp.zeros(channels),
            "shift": jnp.zeros(channels),
        }
        for own, (rows, columns, channels) in zip(jax.random.split(key, len(shapes)), shapes, strict=True)
    ]


def new_generator(key: Array, width: int) -> Layers:
    """The paper's has a width of 64."""
    a, b, c = 8 * width, 4 * width, 2 * width
    return layers(key, [(NOISE, 9 * a, a), (a, 16 * b, b), (b, 16 * c, c), (c, 16, 0)])


def generate(net: Layers, noise: Array) -> Array:
    """From 3 x 3 through 6 and 14 to 28 x 28."""
    x = jax.nn.relu(normalised((noise @ net[0]["weights"]).reshape(len(noise), 3, 3, -1), net[0]))
    for layer, pad in zip(net[1:3], (1, 0), strict=True):
        x = jax.nn.relu(normalised(spread(x, layer["weights"], pad), layer))
    return jnp.tanh(spread(x, net[3]["weights"], 1))


def new_discriminator(key: Array, width: int) -> Layers:
    a, b, c = width, 2 * width, 4 * width
    return layers(key, [(16, a, 0), (16 * a, b, b), (16 * b, c, c), (9 * c, 1, 0)])


def discriminate(net: Layers, images: Array) -> Array:
    """The logit that each image is real."""
    x = jax.nn.leaky_relu(convolve(images, net[0]["weights"], 1), 0.2)
    for layer in net[1:3]:
        x = jax.nn.leaky_relu(normalised(convolve(x, layer["weights"], 1), layer), 0.2)
    return x.reshape(len(x), -1) @ net[3]["weights"]


def new_classifier(key: Array) -> Layers:
    return layers(key, [(16, 16, 16), (256, 32, 32), (49 * 32, 64, 64), (64, 10, 10)], size=None)


def classify(net: Layers, images: Array) -> tuple[Array, Array]:
    """The features of the last hidden layer, and the logits of the ten classes."""
    x = images
    for layer in net[:2]:
        x = jax.nn.relu(convolve(x, layer["weights"], 1) + layer["shift"])
    features = jax.nn.relu(x.reshape(len(x), -1) @ net[2]["weights"] + net[2]["shift"])
    return features, features @ net[3]["weights"] + net[3]["shift"]
