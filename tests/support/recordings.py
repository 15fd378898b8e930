"""Writes SigMF for the tests, with the `sigmf` package as an independent writer."""

import json

import numpy as np
import sigmf

SPATIAL = {"name": "spatial", "version": "1.1.0", "optional": True}


def noise(channels, snapshots, seed=0):
    parts = np.random.default_rng(seed).uniform(-0.9, 0.9, (channels, 2 * snapshots))
    return parts.astype(np.float32).view(np.complex64)


def geometry(positions_m):
    return {"spatial:element_geometry": [{"point": list(map(float, p))} for p in positions_m]}


def encode(samples, datatype="cf32_le"):
    """Channels x snapshots as interleaved bytes."""
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    parts = np.stack([samples.T.real, samples.T.imag], axis=-1).astype(float)
    if kind == "i":
        parts = np.round(parts * 2 ** (bits - 1))
    elif kind == "u":
        parts = np.round((parts + 1) * (2**bits - 1) / 2)
    return parts.astype(f"{'>' if datatype.endswith('_be') else '<'}{kind}{bits // 8}").tobytes()


def write_sigmf(stem, samples, captures=None, datatype="cf32_le", fields=None):
    """Returns the metadata file's path. `captures` maps each start to that capture's fields."""
    data, meta = stem.with_suffix(".sigmf-data"), stem.with_suffix(".sigmf-meta")
    data.write_bytes(encode(samples, datatype))
    global_fields = {"core:datatype": datatype, "core:num_channels": len(samples)}
    global_fields |= {"core:extensions": [SPATIAL], **(fields or {})}
    recording = sigmf.SigMFFile(data_file=data, global_info=global_fields)
    for start, capture in (captures or {0: {}}).items():
        recording.add_capture(start, dict(capture))
    with meta.open("w") as file:
        recording.dump(file)
    return meta


def edit_json(path, edit):
    document = json.loads(path.read_text())
    edit(document)
    path.write_text(json.dumps(document))
