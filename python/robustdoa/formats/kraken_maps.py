"""The documents that maps fetch from a KrakenSDR: its app's CSV, DF Aggregator's XML, and JSON.

The CSV and the JSON carry the clockwise azimuth, and the XML the anticlockwise angle. The heading
is sent beside it, and never added.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable
from typing import NamedTuple
from xml.etree import ElementTree

from ..angles import compass_deg
from ..maps.latest_bearing import Bulletin
from . import kraken_angles

FORMAT, VERSION = "robustdoa-bearing", 1
#: The vendor's name for a station that has none. An empty one crashes DF Aggregator.
NO_NAME = "NOCALL"

# Line breaks of every kind, and what XML 1.0 cannot hold even as a reference.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


class _Values(NamedTuple):
    """What the three documents share, as they spell it."""

    station_id: str
    time_ms: int
    frequency_hz: int
    latitude: str
    longitude: str
    heading: str
    azimuth: str
    confidence: float
    power_db: float
    snr_db: float
    array_type: str


def to_csv(*bulletins: Bulletin) -> bytes:
    """For /DOA_value.html: a line of 377 fields for each frequency, as for each vendor's VFO."""
    return b"".join(map(_csv_line, bulletins))


def _csv_line(bulletin: Bulletin) -> bytes:
    values = _values(bulletin)
    cells = (
        *(values.time_ms, values.azimuth, f"{values.confidence:.2f}", f"{values.power_db:.1f}"),
        *(values.frequency_hz, values.array_type, 0),
        values.station_id.replace(",", " ").replace('"', "'"),  # the format has no quoting
        *(values.latitude, values.longitude, values.heading, values.heading, "GPS", *"RRRR"),
        *_spectrum(bulletin),
    )
    return f"{', '.join(map(str, cells))} \n".encode()


def to_xml(bulletin: Bulletin, *_: Bulletin) -> bytes:
    """For /doa.xml, which has room for one frequency.

    DF Aggregator drops a station whose TIME or CONF has a decimal point.
    """
    values = _values(bulletin)
    location = {
        "LATITUDE": values.latitude,
        "LONGITUDE": values.longitude,
        "HEADING": values.heading,
        "SPEED": "0.0",
    }
    data = {
        "STATION_ID": values.station_id,
        "TIME": values.time_ms,
        "GPS_TIME": values.time_ms,
        "FREQUENCY": values.frequency_hz / 1e6,
        "LOCATION": location,
        "DOA": _tenths(kraken_angles.angle_deg(bulletin.azimuth_deg)),
        "PWR": f"{values.power_db - kraken_angles.FLOOR_DB:.1f}",
        "CONF": round(100 * values.confidence),
        "LATENCY": 0,
        "PROCESSING_TIME": 0,
        "ADC_OVERDRIVE": 0,
        "NUM_CORRELATED_SOURCES": len(bulletin.readings),
        "SNR_DB": f"{values.snr_db:.1f}",
    }
    return ElementTree.tostring(_element("DATA", data), short_empty_elements=False)


def to_json(bulletin: Bulletin, *others: Bulletin) -> bytes:
    """The record of Kraken's v2 software, then every source under this module's own names."""
    values, readings = _values(bulletin), bulletin.readings
    document = {
        "station_id": bulletin.station.get("station_id", NO_NAME),
        "tStamp": values.time_ms,
        "gps_timestamp": values.time_ms,
        "latitude": values.latitude,
        "longitude": values.longitude,
        "gpsBearing": values.heading,
        "speed": "0.0",
        "radioBearing": values.azimuth,
        "conf": f"{values.confidence:.2f}",
        "power": f"{values.power_db:.1f}",
        "freq": values.frequency_hz,
        "antType": values.array_type,
        "latency": 0,
        "processing_time": 0,
        "doaArray": "".join(f"{level}," for level in _spectrum(bulletin)),
        "adc_overdrive": 0,
        "num_corr_sources": str(len(readings)),
        "snr_db": f"{values.snr_db:.1f}",
        "format": FORMAT,
        "version": VERSION,
        "status": bulletin.status,
        **_sources(bulletin),
        "frequencies": [
            {"frequency_hz": each.frequency_hz, "time": each.time, **_sources(each)}
            for each in (bulletin, *others)
            if each.readings
        ],
    }
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def _sources(bulletin: Bulletin) -> dict[str, list[float]]:
    readings, heading_deg = bulletin.readings, bulletin.station.get("heading_deg", 0.0)
    return {
        "azimuths_deg": [each.azimuth_deg for each in readings],
        "sigmas_deg": [each.sigma_deg for each in readings],
        "bearings_deg": [compass_deg(heading_deg + each.azimuth_deg) for each in readings],
    }


def _values(bulletin: Bulletin) -> _Values:
    station = bulletin.station
    name = _UNPRINTABLE.sub(" ", station.get("station_id", ""))
    confidence, power_db, snr_db = 0.0, kraken_angles.FLOOR_DB, 0.0
    if bulletin.readings:
        strongest = bulletin.readings[0]
        confidence, snr_db = strongest.confidence, strongest.snr_db or 0.0
        power_db = max(strongest.power_db or 0.0, kraken_angles.FLOOR_DB)
    return _Values(
        station_id=name if name.strip() else NO_NAME,
        time_ms=round(1000 * bulletin.time),
        frequency_hz=round(bulletin.frequency_hz),
        latitude=f"{station.get('latitude_deg', 0.0):.6f}",
        longitude=f"{station.get('longitude_deg', 0.0):.6f}",
        heading=_tenths(station.get("heading_deg", 0.0)),
        azimuth=str(round(bulletin.azimuth_deg) % 360),
        confidence=confidence,
        power_db=power_db,
        snr_db=snr_db,
        array_type="ULA" if math.isclose(bulletin.sector_deg, 180) else "UCA",
    )


def _spectrum(bulletin: Bulletin) -> list[str]:
    """With no bearing it is flat, and so adds nothing to a map's heat grid."""
    bins = kraken_angles.Bins(bulletin.fields.get("grid_deg", ()))
    strongest = next(iter(bulletin.readings), None)
    levels_db = bins.spectrum_db(bulletin.fields.get("spectrum_db", ()), strongest)
    return [f"{level:.2f}" for level in levels_db - levels_db.min()]


def _tenths(angle_deg: float) -> str:
    return f"{compass_deg(round(angle_deg, 1)):.1f}"


def _element(name: str, content: object) -> ElementTree.Element:
    element = ElementTree.Element(name)
    if isinstance(content, dict):
        element.extend([_element(*child) for child in content.items()])
    else:
        element.text = str(content)
    return element


#: By path, each document's media type and what makes it.
DOCUMENTS: dict[str, tuple[str, Callable[..., bytes]]] = {
    # Not text/html, as its name suggests: a browser would take a station's name for markup.
    "/DOA_value.html": ("text/plain", to_csv),
    "/doa.xml": ("application/xml", to_xml),
    "/doa.json": ("application/json", to_json),
}
