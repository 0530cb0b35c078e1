"""What the command tells the user, one line at a time."""

import codecs
import io
import sys

from .._base.files import plain

_SPELLINGS = {
    "µ": "u",
    "\N{GREEK SMALL LETTER MU}": "u",
    "λ": "lambda",
    "²": "^2",
    "³": "^3",
    "°": " deg",
    "±": "+-",
    "−": "-",
}


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(sign, ascii(sign)[1:-1]) for sign in lacking), error.end


def spell_what_consoles_lack() -> None:
    codecs.register_error("unshear", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="unshear")


def say(message: str) -> None:
    print(f"unshear: {plain(message)}", file=sys.stderr)


def tell(line: str) -> None:
    print(plain(line))


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError) and str(error) in ("", "std::bad_alloc"):
        return "there is not enough memory"
    return str(error)
