"""`python -m unshear`."""

from .cli import main

raise SystemExit(main())
