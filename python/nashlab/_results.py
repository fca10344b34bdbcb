"""What runs, sweeps and worst-case searches give."""

from __future__ import annotations

import io
import json
import re
import shutil
import tempfile
import weakref
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arrays import Array
from ._errors import FolderError, MissingError
from ._ron import Writer
from ._schema import RECORDS

if TYPE_CHECKING:
    import pandas as pd

PathName = str | PathLike[str]
TEXT_COLUMNS = ["learner", "player_name", "coordinate_name", "information_set", "action"]


def _numbers(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has infinities as text."""
    is_infinite = [key for key, value in fields.items() if value in ("inf", "-inf") and key not in ("name", "learner")]
    return fields | {key: float(fields[key]) for key in is_infinite}


class Summary:
    """The keys of a summary as attributes. `summary` has them as a dict."""

    summary: dict[str, Any]

    def __init__(self, summary: str, text: str) -> None:
        self.summary, self._text = json.loads(summary, object_hook=_numbers), text

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "summary" or name not in self.summary:
            raise AttributeError(f"this {type(self).__name__} has no {name!r}")
        return self.summary[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.summary]

    def __repr__(self) -> str:
        return self._text.rstrip()


class Scratch:
    """A folder that goes when nothing refers to it any more."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="nashlab-"))
        self.keep = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True).detach


class Figure:
    """A notebook shows it."""

    def __init__(self, svg: str) -> None:
        self.svg = svg

    def _repr_svg_(self) -> str:
        return self.svg


class Stored(Summary):
    """Results with a folder, which is a temporary one unless they were given another."""

    def __init__(self, folder: Path, scratch: Scratch | None = None) -> None:
        super().__init__(*_core.summary(folder))
        self._folder: Path | None = folder.absolute()
        self._scratch = scratch

    @property
    def folder(self) -> Path:
        """Where the files are."""
        assert self._folder is not None
        return self._folder

    def _bytes(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except FileNotFoundError:
            raise MissingError(name, "these results have no such table") from None

    def table(self, name: str) -> pd.DataFrame:
        """One of the CSV files, such as "positions" or "regret"."""
        import pandas as pd

        file, text = io.BytesIO(self._bytes(f"{name.removesuffix('.csv')}.csv")), dict.fromkeys(TEXT_COLUMNS, str)
        # Later versions read numbers exactly without being told.
        is_early = [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]
        exact: dict[str, Any] = {"float_precision": "round_trip"} if is_early else {}
        frame: pd.DataFrame = pd.read_csv(file, dtype=text, keep_default_na=False, na_values=[""], **exact)
        for column in frame.columns.intersection(TEXT_COLUMNS):
            frame[column] = frame[column].str.replace(r"^'(?= *[=+\-@\t\r\n])", "", regex=True)
        return frame

    def save(self, folder: PathName) -> None:
        """Writes the result folder that the command would. It must be new or empty."""
        if Path(folder).exists() and (not Path(folder).is_dir() or any(Path(folder).iterdir())):
            raise FolderError(str(folder), "this is taken; choose another folder")
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)

    def plot(self, path: PathName | None = None, **choices: Any) -> Figure:
        """One figure, also written to `path` if that is given, as .svg, .png or .pdf.

        choices: those of `Plot`, such as x="seconds", y="gap", y_range=(1e-8, 1), markers=True and size=(400, 300).
        """
        text = Writer().record(choices, RECORDS["Plot"], "plot")
        if path is not None:
            Path(path).write_bytes(_core.figure(self.folder, text, Path(path).suffix[1:]))
        return Figure(_core.figure(self.folder, text, "svg").decode())

    def _repr_html_(self) -> str | None:
        report = self.folder / "report.html"
        body = report.is_file() and re.search(r"<body>(.*)<h2>Scenario</h2>", report.read_text("utf-8"), re.DOTALL)
        return re.sub(r"<(/?)h[12]>", r"<\1h4>", body[1]) if body else None


class Run(Summary):
    """One learner's run, with the keys of a run in summary.json, such as `status`, `gap` and `payoffs`."""

    def __init__(self, summary: dict[str, Any], result: Result) -> None:
        self.summary, self._result = summary, result
        self._text = f"<Run of {summary['learner']}: {summary['status']} after {summary['rounds']} rounds>"

    @cached_property
    def trajectory(self) -> Array:
        """The joint position of each recorded round, with monitor={"trajectory": True}; else of the last alone."""
        return self._result._positions(self.summary["run"]).reshape(-1, self._result.summary["dimension"])

    @property
    def position(self) -> Array:
        """The last joint position: the players' coordinates, end to end."""
        return self.trajectory[-1] if len(self.trajectory) else np.full(self.trajectory.shape[1], np.nan)

    @property
    def strategies(self) -> list[Array]:
        """Each player's part of the position."""
        return np.split(self.position, np.cumsum(self._result._dims)[:-1])

    @property
    def metrics(self) -> pd.DataFrame:
        """Its rows of the result's metrics."""
        return self._result.metrics[self._result.metrics["run"] == self.summary["run"]].reset_index(drop=True)


class Result(Stored):
    """The runs of a scenario. In a notebook it shows the table and the plots."""

    def __init__(self, source: Path | _core.Runs) -> None:
        self._played = None if isinstance(source, Path) else source
        if isinstance(source, Path):
            super().__init__(source)
        else:
            Summary.__init__(self, *source.summary())
            self._folder = None

    @property
    def runs(self) -> list[Run]:
        """One for each learner and each of its repeats."""
        return [Run(run, self) for run in self.summary["runs"]]

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row for each recorded round of each run, with the columns of metrics.csv."""
        return self.table("metrics")

    @cached_property
    def times(self) -> pd.DataFrame:
        """For the same rows, the seconds that the learners had taken."""
        return self.table("times")

    @property
    def folder(self) -> Path:
        """Where the files are. Runs in memory are written to a temporary folder when it is first needed."""
        if self._folder is None:
            self._scratch = Scratch()
            self.save(self._scratch.path)
            self._folder = self._scratch.path
        return self._folder

    def save(self, folder: PathName, force: bool = False) -> None:
        """Writes a result folder. With `force`, runs in memory replace the results that it holds."""
        if self._played is None:
            return super().save(folder)
        self._played.save((Path(folder), force, False))

    def _bytes(self, name: str) -> bytes:
        in_memory = self._played is not None and name in ("metrics.csv", "times.csv")
        return self._played.table(name) if self._played and in_memory else super()._bytes(name)

    @cached_property
    def _stored_positions(self) -> pd.DataFrame:
        return self.table("positions")

    @cached_property
    def _dims(self) -> list[int]:
        if self._played is not None:
            return self._played.dims()
        return [int(last) + 1 for last in self._stored_positions.groupby("player")["coordinate"].max()]

    def _positions(self, run: int) -> Array:
        if self._played is not None:
            return self._played.positions(run)
        return self._stored_positions["value"][self._stored_positions["run"] == run].to_numpy(np.float64)


class Solution(Run):
    """The run of `solve`."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.summary["runs"][0], result)
        self._text = result._text
        self.names: list[list[str]] = result.summary.get("coordinate_names", [])

    def save(self, folder: PathName, force: bool = False) -> None:
        """Writes a result folder."""
        self._result.save(folder, force)

    def table(self, name: str) -> pd.DataFrame:
        """One of the CSV files, such as "behaviour" or "flows"."""
        return self._result.table(name)


class Sweep(Stored):
    """The cells of a sweep."""

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row for each run of each cell, with the columns of sweep.csv."""
        return self.table("sweep")


class WorstCase(Stored):
    """The findings of a search: `upper`, `lower`, `potential`, and as `scenario` the worst game's text."""

    upper: float | None
    lower: float | None

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """The bounds against the rounds."""
        return self.table("worst-case")


def open_results(folder: PathName) -> Result | Sweep | WorstCase:
    """Opens a result folder, whether the command or Python wrote it."""
    summary = json.loads(_core.summary(Path(folder))[0])
    return (Sweep if "axes" in summary else WorstCase if "table" in summary else Result)(Path(folder))
