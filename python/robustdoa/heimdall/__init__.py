"""Sockets and threads for Heimdall, the KrakenSDR's firmware: a client and an emulator."""
