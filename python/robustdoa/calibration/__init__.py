"""The errors of a receiver's channels: measuring them, undoing them, and checking them later."""

from .checking import Check, check
from .correction import Calibration, CalibrationWarning
from .errors import MeasurementError
from .measurement import measure

__all__ = ["Calibration", "CalibrationWarning", "Check", "MeasurementError", "check", "measure"]
