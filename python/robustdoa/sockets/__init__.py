"""TCP clients and servers that know nothing of radio, and can be stopped at any moment."""
