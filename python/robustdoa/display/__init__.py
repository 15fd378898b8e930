"""The Bearing Display's widgets. No other part of the module imports Qt.

`inbox`, `frame`, `colours`, `model` and `wording` decide what to show, and need no Qt. `dial`,
`history` and `captions` draw it, and `panel` arranges them.
"""
