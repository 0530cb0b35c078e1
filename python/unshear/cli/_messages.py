"""What the command tells the user, one line at a time."""

import sys

from .._base.files import plain


def say(message: str) -> None:
    print(f"unshear: {plain(message)}", file=sys.stderr)


def tell(line: str) -> None:
    """On standard output, whatever its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(plain(line).encode(encoding, "backslashreplace").decode(encoding))


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError) and str(error) in ("", "std::bad_alloc"):
        return "there is not enough memory"
    return str(error)
