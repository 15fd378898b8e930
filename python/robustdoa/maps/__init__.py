"""What a map shows: one station's bearing, and where several stations' bearings cross."""
