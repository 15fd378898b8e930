"""The Locator's time and memory as a drive grows, as ratios to those of ten minutes.

PYTHONPATH=tests ./run python benchmarks/locate_growth.py
"""

import pickle
import time
import tracemalloc

import numpy as np
from gnuradio.robustdoa.formats import geojson
from gnuradio.robustdoa.maps.hunt import Hunt, Hunts
from gnuradio.robustdoa.maps.location import Search
from support import drives

#: At a bearing a second and 50 km/h.
MINUTES = (10, 100, 300, 1000)
TARGET = 2000 + 1000j


def update(hunt: Hunt) -> bytes:
    return geojson.encode_hunts(hunt.finding().located(Search()))


def costs(minutes: int) -> tuple[list[float], bool]:
    rng, hunts = np.random.default_rng(0), Hunts()
    route = drives.winding(rng, 60 * minutes)
    columns = drives.columns(route, TARGET, drives.errors_deg(rng, route, TARGET))
    began_s = time.process_time()
    for latitude, longitude, bearing in np.transpose(columns).tolist():
        hunts.add({"latitude_deg": latitude, "longitude_deg": longitude, "bearings_deg": [bearing]})
    adding_s = (time.process_time() - began_s) / len(route)
    (hunt,) = hunts
    began_s = time.process_time()
    document = update(hunt)
    updating_s = time.process_time() - began_s
    tracemalloc.start()
    location = hunt.finding().located(Search()).location
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    sizes = [len(pickle.dumps(hunt)) / 1e3, peak_bytes / 1e6, len(document) / 1e3]
    held = bool(location and location.contains(*drives.on_earth(TARGET)))
    return [1e6 * adding_s, updating_s, *sizes], held


def main() -> None:
    print("| Minutes | A message, µs | An update, s | Kept, kB | Working, MB | Map, kB | Held |")
    print("|---" * 7 + "|")
    rows = [costs(minutes) for minutes in MINUTES]
    for minutes, (row, held) in zip(MINUTES, rows, strict=True):
        pairs = zip(row, rows[0][0], strict=True)
        cells = " | ".join(f"{cost:.3g} ({cost / base:.1f})" for cost, base in pairs)
        print(f"| {minutes} | {cells} | {held} |")


if __name__ == "__main__":
    main()
