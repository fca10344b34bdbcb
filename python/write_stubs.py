"""Writes nashlab/_types.pyi from the types of the installed engine."""

import sys
from pathlib import Path

if __name__ == "__main__":
    del sys.path[0]  # This folder has the package without its compiled part.
    from nashlab._stubs import stubs

    (Path(__file__).parent / "nashlab/_types.pyi").write_text(stubs())
