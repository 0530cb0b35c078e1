"""The order of a run's files."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

# A minus is a sign only where it cannot be a hyphen.
_DECIMAL = re.compile(r"((?:(?<=[_= ])-)?(?<![\d.])\d+\.\d+(?!\.?\d)|(?:(?<=[_= ])-)?\d+)")
_WHOLE = re.compile(r"(\d+)")


def _key(path: Path, numbers: re.Pattern[str]) -> tuple[str | float, ...]:
    parts = numbers.split(str(path).casefold())
    return tuple(
        (float if "." in part else int)(part) if place % 2 else part
        for place, part in enumerate(parts)
    )


def in_natural_order(paths: Sequence[Path]) -> list[Path]:
    """frame2 comes before frame10, and z1.25 before z1.5. With 3.1 and 3.10, a point only parts."""
    distinct = len({_key(path, _DECIMAL) for path in paths}) == len(
        {_key(p, _WHOLE) for p in paths}
    )
    return sorted(paths, key=lambda path: _key(path, _DECIMAL if distinct else _WHOLE))


def warn_of_shell_order(paths: Sequence[Path]) -> None:
    """A list keeps its order, but one that sorts numbers as text was hardly meant."""
    if len(paths) < 3 or len({_key(path, _WHOLE)[::2] for path in paths}) > 1:
        return
    # Shells compare with or without the punctuation.
    sorts = (sorted(paths, key=str), sorted(paths, key=lambda p: re.sub(r"[\W_]", "", str(p))))
    if list(paths) in sorts and list(paths) != in_natural_order(paths):
        warnings.warn(
            "the files are in a shell's order, with frame 10 before frame 2, and are read so; "
            "quote the pattern, as in 'run/*.tif', to have them in the order of their numbers",
            stacklevel=4,
        )
