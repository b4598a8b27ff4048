"""NMF, with its components grouped by timbre. The start `timbre` runs it too."""

from audiosep.fits.grouped_nmf import separate

__all__ = ["separate"]
