"""The Web Display, with no flowgraph. No other part imports aiohttp.

`view` decides what to show and `sound` what to play. `site` serves them, behind `guard`, to the
files in page/.
"""
