"""Files from real cameras, phones and editors."""

import io

import exiftool
import numpy as np
import pillow_heif
import pytest
from helpers import DATA, distance, needs_data, shown
from PIL import Image, ImageCms

from graypoint import PhotoError, Recipe
from graypoint.photos import correct_file, formats
from graypoint.photos.formats.heif import isobmff

pytestmark = [needs_data, pytest.mark.usefixtures("recoding")]
FOLDER = DATA / "formats"
NAMES = sorted(each.name for each in FOLDER.glob("*") if each.suffix != ".csv" and "_pq_" not in each.name)
CODING = ("System", "Source", "File", "ExifTool", "QuickTime", "Meta", "Composite", "RIFF", "PNG:")
REPEATS = ("ICC-header2", "ICC_Profile2")  # a profile that a HEIC holds twice is written once, and shared
MOVED = ("Thumbnail", "MPImage", "Strip", "ColorTransform")


def described(path):
    return {
        k: v
        for k, v in exiftool.read(path).items()
        if not k.startswith(CODING + REPEATS) and not any(m in k for m in MOVED)
    }


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_only_the_colour_changes(name, tmp_path):
    report = correct_file(FOLDER / name, target := tmp_path / name, Recipe(strength=0))
    if "cmyk" in name:
        assert Image.open(target).mode == "RGB"
        return
    assert described(target) == described(FOLDER / name)
    if "planar" not in name and report.correction:  # Pillow cannot read the planar file
        before = shown(FOLDER / name)
        after = shown(target)
        step = max(1, len(before) // 500)
        assert before.shape == after.shape
        assert distance(before[::step, ::step], after[::step, ::step]) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(each.name for each in (DATA / "failing").glob("*")))
def test_files_that_bend_the_rules_come_out(name, tmp_path):
    source = DATA / "failing" / name
    correct_file(source, tmp_path / name, Recipe(strength=0))
    assert distance(shown(tmp_path / name), formats.read_photo(source).pixels) < 1.5


def test_pq_is_refused(tmp_path):
    with pytest.raises(PhotoError, match="PQ"):
        correct_file(FOLDER / "avif10_pq_rec2020.avif", tmp_path / "out")


@pytest.mark.slow
def test_one_picture_in_five_profiles(tmp_path):
    def in_srgb(name):
        correct_file(FOLDER / name, tmp_path / name)
        image = Image.open(tmp_path / name)
        profile = ImageCms.ImageCmsProfile(io.BytesIO(image.info["icc_profile"]))
        return np.asarray(ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"), 1))[::4, ::4]

    usual = in_srgb("pizza_srgb.jpg")
    for name in ("pizza_display_p3.jpg", "pizza_prophoto.jpg", "pizza_display_p3.webp", "pizza_srgb.png"):
        assert distance(in_srgb(name), usual) < 1.5


@pytest.mark.parametrize("name", ["ultrahdr_pixel_p3.jpg", "mpo_apple_gainmap.jpg"])
def test_gain_maps_of_one_channel_are_carried_whole(name, tmp_path):
    assert "kept its gain map" in correct_file(FOLDER / name, tmp_path / name).notes
    old, new = (exiftool.read(folder / name, "-b", "-MPImage2")["MPImage2:MPImage2"] for folder in (FOLDER, tmp_path))
    assert old == new


def test_both_views_of_a_stereo_pair_are_corrected(tmp_path):
    correct_file(FOLDER / "mpo_stereo.mpo", tmp_path / "out.mpo", Recipe(rgb=(170, 140, 105)))
    moves = []
    with Image.open(FOLDER / "mpo_stereo.mpo") as old, Image.open(tmp_path / "out.mpo") as new:
        for frame in (0, 1):
            old.seek(frame)
            new.seek(frame)
            moves.append(np.asarray(new)[..., 2].mean() - np.asarray(old)[..., 2].mean())
    assert moves[0] > 10
    assert moves[1] == pytest.approx(moves[0], abs=3)


@pytest.mark.slow
def test_samsungs_index_still_finds_the_clip(tmp_path):
    correct_file(FOLDER / "motion_photo_samsung.heic", tmp_path / "out.heic")
    clips = []
    for data in ((FOLDER / "motion_photo_samsung.heic").read_bytes(), (tmp_path / "out.heic").read_bytes()):
        at = data.rindex(b"mpv2") + 4
        clips.append(data[int.from_bytes(data[at : at + 4]) :][: int.from_bytes(data[at + 4 : at + 8])])
    assert clips[0] == clips[1]
    assert clips[0][4:8] == b"ftyp"


@pytest.mark.slow
def test_each_picture_of_a_cameras_heif_keeps_its_profile(tmp_path):
    def profiles_of(path):
        return sorted(exiftool.output(path, "-a", "-s3", "-GeneralProfileIDC").splitlines())

    correct_file(FOLDER / "heic10_camera.hif", tmp_path / "out.hif", Recipe(rgb=(150, 128, 107)))
    assert b"Main 10" in profiles_of(tmp_path / "out.hif")
    assert profiles_of(tmp_path / "out.hif") == profiles_of(FOLDER / "heic10_camera.hif")


def test_a_heic_container_is_written_back_as_it_was_read():
    original = (FOLDER / "heic8_iphone_rotated.heic").read_bytes()
    rewritten = b"".join(isobmff.serialise(isobmff.parse(original)))
    assert np.array_equal(pillow_heif.open_heif(rewritten), pillow_heif.open_heif(original))
