"""Follows sources from one window to the next."""

from ..readings import MAX_SOURCES
from .tracker import Tracker

__all__ = ["MAX_SOURCES", "Tracker"]
