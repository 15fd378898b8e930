"""Compiled extension modules, one for each C++ file here."""
