"""Learns an array's response from a transmitter at known azimuths."""
