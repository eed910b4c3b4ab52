"""Fits the camera model to real spectra and measured casts, and prints `camera.json`.

python -m graypoint.training.casts.calibration DATA/camera > training/casts/camera.json
"""

import json
import sys
from itertools import product
from pathlib import Path

import numpy as np

from graypoint.colour import SRGB_TO_XYZ
from graypoint.method import Floats
from graypoint.training.casts.camera import MATRIX_MIREDS, Look, Sensor, WrongBalance
from graypoint.training.casts.measured import KELVINS, load_measured, terms

WAVELENGTHS = np.arange(380, 781, 5)
_GRAYS = np.repeat([[0.15], [0.3], [0.5], [0.7]], 3, axis=1)


def read_spectra(path: Path) -> Floats:
    """[wavelengths, curves] from a rawtoaces JSON file."""
    rows = json.loads(path.read_text())["spectral_data"]["data"]["main"]
    return np.array([rows[str(nm)] for nm in WAVELENGTHS], dtype=float)


def blackbody(mired: float) -> Floats:
    """Planck's law, [wavelengths, 1], up to a factor."""
    microns = WAVELENGTHS[:, None] / 1000
    power: Floats = microns**-5 / np.expm1(0.014388 * mired / microns)
    return power


def fit_sensor(sensitivity: Floats, observer: Floats, reflectances: Floats) -> Sensor:
    """The locus of white, and matrices that give the surfaces their daylight colours under each light."""

    def balanced(curves: Floats, mired: float) -> Floats:
        lit = curves * blackbody(mired)
        colours: Floats = reflectances.T @ lit / lit.sum(0)
        return colours

    mireds = np.linspace(80, 480, 21)
    whites = np.log([(sensitivity * blackbody(mired)).sum(0) for mired in mireds])
    locus = np.polynomial.polynomial.polyfit(mireds / 100, whites - whites[:, 1:2], 2)
    wanted = balanced(observer @ np.linalg.inv(SRGB_TO_XYZ).T, MATRIX_MIREDS[0])
    matrices = np.array([np.linalg.lstsq(balanced(sensitivity, m), wanted)[0].T for m in MATRIX_MIREDS])
    return Sensor(locus, matrices / matrices.sum(2, keepdims=True))


def fit_lights(sensor: Sensor, look: Look, grays: Floats) -> tuple[float, Floats]:
    """Each scene's (mired, tint), from what its five settings do to gray; and the median RMS error."""
    lights = np.array(list(product(np.arange(90.0, 460, 6), np.arange(-0.2, 0.31, 0.02))))
    rendered = np.array(
        [[WrongBalance(sensor, look, m, 1e6 / k, tint)(_GRAYS) for k in KELVINS] for m, tint in lights]
    ).reshape(len(lights), -1)
    seen = grays.reshape(len(grays), -1)
    errors = (seen**2).sum(1)[:, None] - 2 * seen @ rendered.T + (rendered**2).sum(1)
    return float(np.median(np.sqrt(errors.min(1) / seen.shape[1]))), lights[errors.argmin(1)]


def calibrate(folder: Path) -> dict[str, object]:
    observer = read_spectra(folder / "spectra/cmf/cmf_1931.json")
    reflectances = read_spectra(folder / "spectra/training/training_spectral.json")
    sensors = [
        fit_sensor(read_spectra(path), observer, reflectances)
        for path in sorted((folder / "spectra/camera").glob("*.json"))
    ]
    typical = Sensor(np.mean([s.locus for s in sensors], 0), np.mean([s.matrices for s in sensors], 0))
    grays = np.clip(terms(_GRAYS) @ load_measured(folder / "measured_casts.npy")[:, ::2], 0, 1)
    looks = [Look(*pair) for pair in product((1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6), (0.1, 0.2, 0.4, 0.8))]
    look = min(looks, key=lambda each: fit_lights(typical, each, grays)[0])
    error, lights = fit_lights(typical, look, grays)
    quantiles = np.quantile(lights, np.linspace(0.005, 0.995, 34), axis=0).round(3)
    return {
        "credit": "Fitted to rawtoaces-data (Apache-2.0) and Mahmoud Afifi's WB_color_augmenter (MIT)",
        "median_error_on_gray": round(error, 4),
        "contrast": look.contrast,
        "knee": look.knee,
        "light_quantiles": quantiles[:, 0].tolist(),
        "tint_quantiles": quantiles[:, 1].tolist(),
        "sensors": [{"locus": s.locus.round(4).tolist(), "matrices": s.matrices.round(4).tolist()} for s in sensors],
    }


if __name__ == "__main__":
    print(json.dumps(calibrate(Path(sys.argv[1]))).replace('{"locus"', '\n{"locus"'))
