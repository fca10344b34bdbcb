"""Work runs on a thread of its own, so that the caller's can show progress and take Ctrl-C at any moment."""

import contextvars
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import TypeVar

from . import _core
from ._errors import ScenarioWarning

T = TypeVar("T")
# Seconds between looks, before the first line of progress, and for a round to end after Ctrl-C.
TICK, QUIET, PATIENCE = 0.1, 1.0, 1.0


def wait(work: Callable[[], T], switch: _core.Switch, progress: bool | None) -> T:
    """After Ctrl-C it returns what the work has. If the work has nothing yet, or on a second Ctrl-C, it is left."""
    results: list[T] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def target() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    _core.status()
    began, shown, stopped = time.monotonic(), "", None
    threading.Thread(target=contextvars.copy_context().run, args=(target,), daemon=True).start()
    try:
        while not done.is_set():
            try:
                if done.wait(TICK):
                    break
                status = _core.status() or ""
                if progress and time.monotonic() > began + QUIET:
                    line = status if stopped is None else "finishing this round; Ctrl-C again gives up the results"
                    print(f"\r{line:{len(shown)}}", end="", file=sys.stderr, flush=True)
                    shown = line
            except KeyboardInterrupt:
                if stopped is not None:
                    raise
                stopped, status = time.monotonic(), ""
                switch.stop(at_once=False)
            has_results = any(unit in status for unit in (" rounds", " cells", "plots"))
            if stopped is not None and time.monotonic() > stopped + PATIENCE and not has_results:
                raise KeyboardInterrupt
    finally:
        if not done.is_set():
            switch.stop(at_once=True)
        if shown:
            print(f"\r{'':{len(shown)}}\r", end="", file=sys.stderr, flush=True)
    if errors:
        raise errors.pop()
    if stopped is not None and results[0] is not False:
        warnings.warn("interrupted; these are the results so far", ScenarioWarning, stacklevel=3)
    return results[0]
