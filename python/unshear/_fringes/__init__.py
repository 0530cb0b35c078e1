"""From fringes to phase. A frame is I = a + b cos(2 pi c.r + psi)."""

from .demodulation import Demodulator, demodulate, find_carriers
from .maps import Fringes
from .stepping import phase_steps
from .unwrapping import unwrap

__all__ = ["Demodulator", "Fringes", "demodulate", "find_carriers", "phase_steps", "unwrap"]
