"""What the camera's record does under `caution: auto`."""

import json
from functools import cache

import numpy as np
import onnxruntime
import pytest
from helpers import camera_exif, distance, levels_apart, put, run, saved, set_up, shown, sunset
from PIL.TiffImagePlugin import IFDRational

from graypoint import Recipe, models
from graypoint.auto.prior import prior_of
from graypoint.corrector import shipped
from graypoint.daemon import Config
from graypoint.photos import correct_file
from graypoint.photos.metadata.exif_facts import exif_facts
from graypoint.picker.app import create_app
from graypoint.picker.catalog import photo_id
from graypoint.training.demo import demo_photos

DAYLIGHT = camera_exif(14)
DIM = camera_exif(6)
LEFT = "left alone: daylight, camera on auto"
judged = pytest.mark.parametrize("model", [models.WEIGHTED, "learned"])


def tinted(warmth):
    return set_up((140 + warmth, 140, 140 - 1.2 * warmth), 2)[1]


@cache
def doubtful(model):
    """The mildest warm cast that the picture alone has visibly corrected."""
    return next(each for each in map(tinted, range(40)) if distance(shipped(model).correct(each), each) > 1.2)


def corrected(tmp_path, model, pixels, exif, **recipe):
    source = put(tmp_path / "in.png", saved("png", pixels, exif=exif))
    correct_file(source, tmp_path / "out.png", Recipe(**recipe), shipped(model))
    return shown(tmp_path / "out.png")


@judged
@pytest.mark.parametrize("format", ["jpeg", "png", "tiff", "webp", "heic", "avif", "jxl"])
@pytest.mark.slow
def test_daylight_on_auto_is_copied_in_every_format(tmp_path, model, format):
    source = put(tmp_path / f"a.{format}", saved(format, doubtful(model), exif=DAYLIGHT))
    (note,) = correct_file(source, tmp_path / "out", corrector=shipped(model)).notes
    assert note.startswith(LEFT)
    assert (tmp_path / "out").read_bytes() == source.read_bytes()


@judged
def test_a_gross_cast_goes_in_daylight_too(tmp_path, model):
    wrong, right = demo_photos()
    assert distance(corrected(tmp_path, model, wrong, DAYLIGHT), right) < 0.55 * distance(wrong, right)


@pytest.mark.slow
@judged
def test_dim_light_gets_the_whole_estimate_but_is_wary_of_warming(tmp_path, model):
    def share(pixels):
        whole = distance(corrected(tmp_path, model, pixels, b"", caution=0), pixels)
        return distance(corrected(tmp_path, model, pixels, DIM), pixels) / whole

    assert share(doubtful(model)) > 0.95
    assert share(tinted(-3)) < 0.8


@judged
@pytest.mark.parametrize(
    "exif",
    [camera_exif(14, balance=1), camera_exif(14, balance=None), camera_exif(14, source=b"\2"), camera_exif(6, flash=1)],
    ids=["preset", "unknown", "scanner", "flash in a dim room"],
)
def test_otherwise_the_picture_alone_decides(tmp_path, model, exif):
    assert levels_apart(corrected(tmp_path, model, doubtful(model), exif), shipped(model).correct(doubtful(model))) == 0


@judged
@pytest.mark.parametrize("caution", [0, 1])
def test_a_number_ignores_exif(tmp_path, model, caution):
    alone = shipped(model).correct(doubtful(model), Recipe(caution=caution))
    for exif in (DAYLIGHT, DIM):
        assert levels_apart(corrected(tmp_path, model, doubtful(model), exif, caution=caution), alone) == 0


@judged
def test_a_sunset_keeps_its_glow(tmp_path, model):
    assert distance(corrected(tmp_path, model, sunset(), b"", caution=0), sunset()) > 2.5
    for exif in (DAYLIGHT, DIM):
        assert levels_apart(corrected(tmp_path, model, sunset(), exif), sunset()) == 0


@judged
def test_the_priors_third_number_still_spares_a_sunset_for_an_app(model):
    sky = np.linspace([215, 150, 105], [255, 170, 70], 90)[:, None].repeat(160, 1)
    land = np.random.default_rng(0).integers(20, 60, (40, 160, 1)) * [1.15, 1, 0.9]
    given = {"image": np.vstack([sky, land]).astype(np.uint8), "cast": np.zeros(3, np.float32)}
    session = onnxruntime.InferenceSession(models.locate(model))
    spared, changed = (session.run(None, given | {"prior": np.float32([0, 0, third])})[0] for third in (-16, 0))
    assert distance(spared, given["image"]) < 0.5 < 2.5 < distance(changed, given["image"])


def test_the_light_value_from_other_tags():
    def light_value(**tags):
        return exif_facts(camera_exif(14, **tags).tobytes()[6:]).brightness

    apex = {"apex_shutter": IFDRational(10), "apex_aperture": IFDRational(4)}
    assert light_value(shutter=None, aperture=None, **apex) == light_value() == 14
    assert light_value(shutter=IFDRational(1, 1024), aperture=4) == light_value(shutter=(1, 1024)) == 14
    assert light_value(aperture=0.0, apex_brightness=IFDRational(9)) == 14, "a manual lens"
    assert light_value(iso=None) is light_value(shutter=1e-9) is None
    assert light_value(iso=None, exposure_index=IFDRational(200, 2)) == light_value(iso=(100, 400)) == 14
    assert light_value(iso=None, recommended_index=100) == 14
    assert light_value(aperture=1.0, shutter=1 / 250, apex_brightness=IFDRational(9)) == 14, "a made-up f-number"
    assert light_value(shutter=2.0, apex_brightness=IFDRational(9)) == 14, "an ND filter"
    assert light_value(apex_brightness=IFDRational(10)) == light_value(apex_brightness=IFDRational(1)) == 14
    for denominator in (1, 100, 256):
        assert light_value(iso=None, apex_brightness=IFDRational(-1, denominator)) is None
    assert light_value(iso=None, apex_brightness=IFDRational(-2, 100)) == pytest.approx(4.98)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "is_auto"),
    [
        ('crs:WhiteBalance="Custom" crs:AlreadyApplied="True">', False),
        ("><crs:WhiteBalance>Tungsten</crs:WhiteBalance>", False),
        ('crs:WhiteBalance="As Shot">', True),
        ('crs:WhiteBalance="Custom" crs:AlreadyApplied="False">', True),
        (">", True),
    ],
)
def test_an_export_whose_balance_was_set_is_not_the_cameras(tmp_path, settings, is_auto):
    packet = f'<rdf:Description xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" {settings}</rdf:Description>'
    source = put(tmp_path / "a.jpg", saved("jpeg", doubtful(models.DEFAULT), exif=DAYLIGHT, xmp=packet.encode()))
    assert (correct_file(source, tmp_path / "out.jpg").correction.prior is not None) == is_auto


@pytest.mark.slow
def test_every_command_leaves_it_and_says_why(daemon):
    names = [f"{n}.png" for n in range(4)]
    for name in names:
        original = put(daemon.inbox / name, saved("png", doubtful(models.DEFAULT), exif=DAYLIGHT)).read_bytes()
    assert daemon.once().count(f"{LEFT} (caution 0 or a pick overrules that)") == 4
    assert all(each["notes"][0].startswith(LEFT) for each in daemon.status()["photos"])
    for flags in ((), ("--shoot",)):
        assert run("correct", "inbox", "-o", f"out{len(flags)}", *flags).stdout.count(LEFT) == 4
    for folder in ("outbox", "out0", "out1"):
        assert {(daemon.folder / folder / name).read_bytes() for name in names} == {original}
    page = create_app(Config(daemon.inbox, daemon.outbox), "t").test_client()
    page.get("/api/shoot?token=t")
    preview = page.post(f"/api/photos/{photo_id('0.png')}/preview?token=t", data="{}")
    assert json.loads(preview.headers["Graypoint-Result"])["note"].startswith(LEFT)
    put(daemon.inbox / "0.json", {"caution": 0})
    daemon.once()
    assert (daemon.outbox / "0.png").read_bytes() != original


@judged
def test_an_app_gets_the_same_through_the_optional_input(tmp_path, model):
    session = onnxruntime.InferenceSession(models.locate(model))
    for exif in (DAYLIGHT, DIM):
        prior = np.float32(prior_of(exif_facts(exif.tobytes()[6:])).log_odds)
        result, *_ = session.run(None, {"image": doubtful(model), "cast": np.zeros(3, np.float32), "prior": prior})
        assert levels_apart(result, corrected(tmp_path, model, doubtful(model), exif)) <= 1
