"""Reads the model that Afifi and Brown published, for those who have it. It is not shipped."""

from pathlib import Path

import numpy as np

from graypoint.errors import UsageError
from graypoint.export.parameters import Parameters, Table


def read_authors_model(path: Path) -> Parameters:
    """Their one table serves auto and picks, with the nearest centre alone and none of our guards."""
    try:
        import h5py
    except ImportError as error:
        raise UsageError(f"{path}: reading it needs h5py. Install graypoint's `authors` extra.") from error
    try:
        with h5py.File(path) as file:
            centres = np.array(file["model/C"]).T
            rectifiers = np.array(file["model/B"]).T
        table = Table(
            centres / np.linalg.norm(centres, axis=1, keepdims=True),
            rectifiers.reshape(len(centres), 3, 33).transpose(0, 2, 1),
        )
    except (OSError, KeyError, ValueError) as error:
        raise UsageError(
            f"{path}: is not the authors' model ({error}). Give their model.mat, with model/C and model/B in it."
        ) from error
    credit = {"source": "Afifi and Brown, CIC 2020", "licence": "CC BY-NC-SA 4.0, for research only"}
    return Parameters("gray-world", table, table, blend=0.0, floor=0.0, training=credit)
