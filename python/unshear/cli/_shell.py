"""What a Unix shell does for a command, and those of Windows leave to it."""

import glob
import os
import re
import shlex
from argparse import Namespace
from collections.abc import Sequence

WINDOWS = os.name == "nt"


def expand_patterns(args: Namespace) -> None:
    """A pattern is one stack, unless it stands for the maps or the two directions of one frame.

    Only the number of files can tell, since quotes do not reach a program.
    """
    if not WINDOWS:
        return
    shears = getattr(args, "shear", None)
    most = max(2, len(shears) if isinstance(shears, list) else 0)
    for name in ("inputs", "reference"):
        words = getattr(args, name, None)
        if not isinstance(words, list):
            continue
        found = [[word] if os.path.exists(word) else sorted(glob.glob(word)) for word in words]
        if args.command == "info":
            args.inputs = [
                file for w, files in zip(words, found, strict=True) for file in files or [w]
            ]
        elif len(found) == 1 and 2 <= len(found[0]) <= most:
            setattr(args, name, found[0])


def command_line(words: Sequence[str]) -> str:
    if not WINDOWS:
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[-\w.:/\\]+", word) else f'"{word}"' for word in words)
