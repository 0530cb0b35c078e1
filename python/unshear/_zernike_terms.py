"""The orderings of Zernike terms, and their names. A term is (n, m), with m < 0 for a sine."""

import itertools
from collections.abc import Iterator
from typing import TypeAlias

from ._arrays import integer

Term: TypeAlias = tuple[int, int]

MOST_TERMS = 1035
# The number that each ordering gives to the piston.
FIRST_INDEX = {"noll": 1, "ansi": 0, "fringe": 1}

_LOW = {(0, 0): "piston", (1, 1): "tilt", (2, 0): "defocus"}
_FAMILIES = ("spherical", "coma", "astigmatism", "trefoil", "tetrafoil", "pentafoil", "hexafoil")
_RANKS = ("", "secondary ", "tertiary ", "quaternary ")


def _noll() -> Iterator[Term]:
    """By n and then |m|. Of a pair, the cosine has the even index."""
    index = itertools.count(1)
    for n in itertools.count():
        for m in sorted(abs(m) for m in range(-n, n + 1, 2)):
            yield n, -m if next(index) % 2 else m


def _ansi() -> Iterator[Term]:
    for n in itertools.count():
        yield from ((n, m) for m in range(-n, n + 1, 2))


def _fringe() -> Iterator[Term]:
    """By n + |m| and then n, with the cosine first."""
    for level in itertools.count():
        for m in range(level, 0, -1):
            yield from ((2 * level - m, m), (2 * level - m, -m))
        yield 2 * level, 0


def first_terms(count: int, ordering: str) -> tuple[Term, ...]:
    orderings = {"noll": _noll, "ansi": _ansi, "fringe": _fringe}
    if ordering not in orderings:
        raise ValueError(f"ordering must be one of {tuple(orderings)}, not {ordering!r}")
    return tuple(itertools.islice(orderings[ordering](), integer("terms", count, 1, MOST_TERMS)))


def family(term: Term) -> str:
    """The name that a cosine and its sine share."""
    n, m = term[0], abs(term[1])
    if (n, m) in _LOW:
        return _LOW[n, m]
    rank = (n - {0: 4, 1: 3}.get(m, m)) // 2
    base = _FAMILIES[m] if m < len(_FAMILIES) else f"{m}-foil"
    return _RANKS[rank] + base if rank < len(_RANKS) else f"{base} of degree {n}"


def name(term: Term) -> str:
    m = term[1]
    if abs(m) == 1:
        return f"{family(term)} {'x' if m > 0 else 'y'}"
    return f"{family(term)} {0 if m > 0 else 90 / -m:.3g} deg" if m else family(term)
