"""The orderings of Zernike terms, and their names. A term is (n, m), with m < 0 for a sine."""

from typing import TypeAlias

from .. import _core
from .._arrays.arguments import c_int, member

Term: TypeAlias = tuple[int, int]

# The number that each ordering gives to the piston.
FIRST_INDEX = {"noll": 1, "ansi": 0, "fringe": 1, "legendre": 0}

_LOW = {(0, 0): "piston", (1, 1): "tilt", (2, 0): "defocus"}
_FAMILIES = ("spherical", "coma", "astigmatism", "trefoil", "tetrafoil", "pentafoil", "hexafoil")
_LEGENDRE = {
    (0, 0): ("piston", "piston"),
    (1, 0): ("tilt", "tilt x"),
    (0, 1): ("tilt", "tilt y"),
    (2, 0): ("cylinder", "cylinder x"),
    (1, 1): ("twist", "twist"),
    (0, 2): ("cylinder", "cylinder y"),
}
_RANKS = ("", "secondary ", "tertiary ", "quaternary ")


def first_terms(count: int, ordering: str) -> tuple[Term, ...]:
    return tuple(
        _core.first_terms(c_int("terms", count), member("ordering", ordering, _core.Ordering))
    )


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


def labels(term: Term, ordering: str) -> tuple[str, str]:
    """Its family and its name. A Legendre term is (degree in x, degree in y)."""
    if ordering != "legendre":
        return family(term), name(term)
    return _LEGENDRE.get(term, (f"degree {sum(term)}", f"L{term[0]}(x) L{term[1]}(y)"))
