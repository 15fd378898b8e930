"""`signals` messages as a Band Scanner sends them, made by hand."""

import numpy as np

CENTRE_HZ, RATE_HZ, BINS, SNAPSHOTS = 100e6, 1e6, 500, 100_000
BIN_HZ = RATE_HZ / BINS


def heard(signal_id, offset_hz, azimuth_deg, width_hz=20e3, start_s=0.0, duration_s=0.1):
    return {
        "frequencies_hz": CENTRE_HZ + offset_hz,
        "bandwidths_hz": float(width_hz),
        "starts_s": start_s,
        "durations_s": duration_s,
        "azimuths_deg": float(azimuth_deg),
        "sigmas_deg": 0.5,
        "snrs_db": 30.0,
        "bursts": int(duration_s < 0.1),
        "signal_ids": signal_id,
    }


def window(number, *signals, **changes):
    """The fields for a tenth of a second, over noise of -60 dB a bin."""
    powers, azimuths_deg = np.ones(BINS), np.full(BINS, np.nan)
    hz = CENTRE_HZ + (np.arange(BINS) - BINS / 2) * BIN_HZ
    for one in signals:
        inside = abs(hz - one["frequencies_hz"]) <= one["bandwidths_hz"] / 2
        powers[inside] += 1000 * one["durations_s"] / 0.1
        azimuths_deg[inside] = one["azimuths_deg"]
    fields = {
        "offset": number * SNAPSHOTS,
        "snapshots": SNAPSHOTS,
        "center_frequency_hz": CENTRE_HZ,
        "sample_rate_hz": RATE_HZ,
        "status": "ok" if signals else "no_signal",
        "bin_powers_db": (10 * np.log10(powers) - 60).tolist(),
        "bin_noise_db": [-60.0] * BINS,
        "bin_azimuths_deg": azimuths_deg.tolist(),
        "sector_deg": [0.0, 360.0],
    }
    return fields | {key: [one[key] for one in signals] for key in heard(0, 0, 0)} | changes
