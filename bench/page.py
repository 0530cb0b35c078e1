"""Measure everything, and rewrite the tables and plots of docs/performance.md."""

import contextlib
import io
import sys
from pathlib import Path

from speed import ON_THE_PAGE
from timing import machine

PAGE = Path(__file__).parents[1] / "docs/performance.md"
MARK = "<!-- `make bench` writes the rest of this page. -->\n"

if __name__ == "__main__":
    with contextlib.redirect_stdout(io.StringIO()) as measured:
        print(f"\nMeasured on: {machine()}.")
        for section in ON_THE_PAGE:
            print(f"measuring {section.__name__}", file=sys.stderr)
            section()
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(introduction + MARK + measured.getvalue(), encoding="utf-8")
