"""The `unshear` command."""

import errno
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from ._messages import describe, say, spell_what_consoles_lack
from ._parser import parser, require_flags, separated
from ._shell import WINDOWS, expand_patterns
from ._signals import handled

_INTERRUPTED, _CUT_OFF = 130, 141


def _is_cut_off(error: Exception) -> bool:
    """Whoever read the output, such as `head`, has seen enough. Windows calls that invalid."""
    if WINDOWS and isinstance(error, OSError):
        return error.errno in (errno.EPIPE, errno.EINVAL) and not error.filename
    return isinstance(error, BrokenPipeError)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    spell_what_consoles_lack()
    words = separated(sys.argv[1:] if argv is None else argv)
    args = parser().parse_args(words)
    expand_patterns(args)
    try:
        with handled(signal.default_int_handler), warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            if args.config:
                importlib.import_module("._config", __name__).apply(args, words)
            require_flags(args)
            # Only now, so that help and mistakes in the options need not wait for NumPy.
            status = importlib.import_module(f"._{args.command}", __name__).run(args)
            sys.stdout.flush()
            return int(status)
    except (OSError, ValueError, TypeError, ImportError, MemoryError, OverflowError) as error:
        if _is_cut_off(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _CUT_OFF
        say(f"error: {describe(error)}")
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
