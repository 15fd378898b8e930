"""The errors of a receiver's channels: measuring them, and undoing them."""

from .correction import Calibration, CalibrationWarning
from .measurement import MeasurementError, measure

__all__ = ["Calibration", "CalibrationWarning", "MeasurementError", "measure"]
