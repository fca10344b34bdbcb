"""The training set of MNIST or Fashion-MNIST, from its IDX files."""

import gzip
import math
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# The classifier learns from batches of 50, and a tenth of the images is held back.
FEWEST = 100


def read_idx(folder: Path, kind: str, shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """The training file of "images" or "labels", gzipped or not. `shape` is that of one item."""
    found = sorted(path for path in folder.glob(f"train-{kind}*ubyte*") if path.is_file())
    if not found:
        raise SystemExit(
            f"{folder}: expected train-{kind}-idx{len(shape) + 1}-ubyte, found none; "
            "give its folder as --data, or install Debian's dataset-fashion-mnist"
        )
    path, start = found[0], 8 + 4 * len(shape)
    try:
        data = path.read_bytes()
        # A browser may compress a download a second time.
        for _ in range(2):
            data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        raise SystemExit(f"{path}: cannot be read: {error}; fetch it again") from None
    magic, count, *sides = (int.from_bytes(data[at : at + 4]) for at in range(0, start, 4))
    if magic != 0x801 + len(shape):
        raise SystemExit(f"{path}: expected an IDX file of {kind}, found the first bytes {data[:4]!r}; fetch it again")
    if len(data) != (length := start + count * math.prod(sides)):
        raise SystemExit(f"{path}: expected a whole IDX file of {length} bytes, found {len(data)}; fetch it again")
    if tuple(sides) != shape or count < FEWEST:
        raise SystemExit(f"{path}: expected {FEWEST} or more items of the shape {shape}, found {count} of {(*sides,)}")
    return np.frombuffer(data, np.uint8, offset=start).reshape(count, *shape)


def read(folder: Path) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """The images, from -1 to 1, and their labels."""
    images, labels = read_idx(folder, "images", (28, 28)), read_idx(folder, "labels", ())
    if len(images) != len(labels) or labels.max() > 9:
        raise SystemExit(
            f"{folder}: expected a label from 0 to 9 for each of {len(images)} images, "
            f"found {len(labels)} up to {labels.max()}"
        )
    return (images[..., None] / np.float32(127.5) - np.float32(1)).astype(np.float32, copy=False), labels
