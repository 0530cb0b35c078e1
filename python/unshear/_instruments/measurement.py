"""All that an instrument tells of a frame."""

from dataclasses import dataclass

from .._arrays import Array
from .._base.stored import public


@public
@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """What `GratingSensor.measure` or `measure_scan` found.

    For a stack, everything has its leading axes.

    Attributes
    ----------
    wavefront : numpy.ndarray
        The optical path difference in metres, with zero mean.
    transmission : numpy.ndarray
        The intensity without its fringes, as a fraction of the reference's.
    dark_field : tuple of numpy.ndarray
        For each carrier or scan, the fringes' visibility as a fraction of the reference's.
        Scattering lowers it.
    differences : tuple of numpy.ndarray
        For each carrier or scan, the wavefront's centred difference over its shear, in metres.
    valid : numpy.ndarray
        True where the wavefront is not NaN.
    error_rms : float or numpy.ndarray
        The estimated rms error of the wavefront, from the noise of frame and reference.
    """

    wavefront: Array
    transmission: Array
    dark_field: tuple[Array, ...]
    differences: tuple[Array, ...]
    valid: Array
    error_rms: float | Array

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self.valid.shape))
        return (
            f"<Measurement of {shape}, {self.valid.mean():.1%} valid, error_rms {self.error_rms}>"
        )
