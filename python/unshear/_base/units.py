"""Lengths as people read them."""

from .files import plain

_PREFIXES = (("m", 1.0), ("mm", 1e-3), ("µm", 1e-6), ("nm", 1e-9), ("pm", 1e-12))


def prefixed(unit: str | None, size: float) -> tuple[str, float]:
    """The unit in which `size` reads best, and how large that unit is. Only "m" gets a prefix."""
    if unit != "m":
        return plain(unit or ""), 1.0
    return next((prefix for prefix in _PREFIXES if size >= prefix[1]), _PREFIXES[-1])
