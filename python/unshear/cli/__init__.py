"""The `unshear` command."""

import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from ._messages import describe, say
from ._parser import parser, require_flags, separated
from ._signals import handled

_INTERRUPTED, _CUT_OFF = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = separated(sys.argv[1:] if argv is None else argv)
    args = parser().parse_args(words)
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
    except BrokenPipeError:  # Whoever read the output, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CUT_OFF
    except (OSError, ValueError, TypeError, ImportError, MemoryError, OverflowError) as error:
        say(f"error: {describe(error)}")
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
