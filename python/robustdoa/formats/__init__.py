"""Other programs' bytes and conventions. Nothing here opens a socket or uses GNU Radio."""
