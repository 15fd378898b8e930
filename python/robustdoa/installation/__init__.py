"""Checks and mends an installation.

This must work when the module does not import, so it uses the standard library alone, and leaves
whatever may fail or crash to other processes.
"""
