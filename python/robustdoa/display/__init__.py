"""The widgets of the Bearing Display and the Band Display. No other part imports Qt.

`inbox`, `frame`, `colours`, `model` and `wording` decide what to show, and need no Qt. `dial`,
`history` and `captions` draw it, and `panel` arranges them on a `card`. Likewise `band_window`,
`band_model` and `band_wording` need no Qt, and the other `band_` modules draw.
"""
