"""The originals' recorded outputs: an index in JSON, and all values in one compressed array."""

import json
from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(__file__).parent / "recorded"
Record = tuple[dict[str, np.ndarray], dict[str, float]]  # outputs, sensitivities


def save(provenance: dict[str, Any], records: dict[str, Record]) -> None:
    lines, values = [], []
    for name, (outputs, sensitivity) in records.items():
        entry = {
            key: [value.shape, int(np.iscomplexobj(value)), float(f"{sensitivity.get(key, 0):.2g}")]
            for key, value in outputs.items()
        }
        lines.append(f"{json.dumps(name)}:{json.dumps(entry, separators=(',', ':'))}")
        values += [np.ascontiguousarray(value).ravel().view(float) for value in outputs.values()]
    (FOLDER / "provenance.json").write_text(json.dumps(provenance, indent=2) + "\n")
    (FOLDER / "index.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    np.savez_compressed(FOLDER / "values.npz", values=np.concatenate(values))


def load() -> dict[str, Record]:
    with np.load(FOLDER / "values.npz") as file:
        values = file["values"]
    records, start = {}, 0
    for name, entry in json.loads((FOLDER / "index.json").read_text()).items():
        outputs = {}
        for key, (shape, is_complex, _) in entry.items():
            stop = start + int(np.prod(shape)) * (1 + is_complex)
            outputs[key] = values[start:stop].view(complex if is_complex else float).reshape(shape)
            start = stop
        records[name] = outputs, {key: item[2] for key, item in entry.items()}
    return records
