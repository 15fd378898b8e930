"""Follows sources from one window to the next."""

from .tracker import Tracker

__all__ = ["Tracker"]
