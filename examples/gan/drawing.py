"""The figures of a folder of runs. They are drawn from its files, so runs of separate commands appear together."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

TITLES = {
    "seconds": "seconds of learning",
    "gradients": "gradients",
    "frechet_distance": "Fréchet distance",
    "inception_score": "inception score",
}


def save(figure: Figure, path: Path) -> None:
    for ending in (".png", ".pdf"):
        figure.savefig(path.with_suffix(ending), dpi=130)


def show_samples(panel: Axes, run: Path) -> None:
    panel.imshow(plt.imread(run / "samples.png"), interpolation="nearest")
    panel.set_title(run.name.replace("-seed-", ", seed "))
    panel.set_axis_off()


def overview(run: Path) -> None:
    """Figures 14 to 19: the last samples beside the scores."""
    figure, rows = Figure((10, 3), layout="constrained"), pd.read_csv(run / "metrics.csv")
    left, right = figure.subplots(1, 2)
    show_samples(left, run)
    right.set(xlabel=TITLES["seconds"], yscale="log")
    for panel, column, colour in [(right, "frechet_distance", "C0"), (right.twinx(), "inception_score", "C3")]:
        panel.plot(rows["seconds"], rows[column], ".-", color=colour)
        panel.set_ylabel(TITLES[column], color=colour)
    save(figure, run / "overview")


def compare(out: Path, methods: list[str]) -> None:
    """Figures 4 and 11 to 13, with a line for each seed; and Figures 20 and 21, the samples after equal times."""
    runs = {name: sorted(path.parent for path in out.glob(f"{name}-seed-*/samples.png")) for name in methods}
    scores, sheet = Figure((12, 3.8), layout="constrained"), Figure((12, 4.6), layout="constrained")
    columns = [("seconds", "frechet_distance"), ("gradients", "frechet_distance"), ("seconds", "inception_score")]
    for panel, (x, y) in zip(scores.subplots(1, 3), columns, strict=True):
        panel.set(xlabel=TITLES[x], ylabel=TITLES[y], yscale="log" if y == "frechet_distance" else "linear")
        for number, (name, seeds) in enumerate(runs.items()):
            for run in seeds:
                rows, style = pd.read_csv(run / "metrics.csv"), ".-" if name.startswith("ACVI") else "x--"
                panel.plot(rows[x], rows[y], style, color=f"C{number}", label=name if run == seeds[0] else None)
    panel.legend()
    for number, seeds in enumerate(runs.values()):
        if seeds:
            show_samples(sheet.add_subplot(2, (len(runs) + 1) // 2, number + 1), seeds[0])
    save(scores, out / "compared")
    save(sheet, out / "samples")
