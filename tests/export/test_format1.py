"""Models that the first release wrote."""

import json
import subprocess
import sys

import numpy as np
import pytest
from helpers import CARD, levels_apart, run, scene

from graypoint import Corrector, Recipe
from graypoint.engine.sessions import open_session
from graypoint.export.graph import build
from graypoint.export.parameters import read_parameters

RECIPES = [{}, {"points": [CARD]}, {"points": [CARD, [90, 60]], "warmth": 0.2}, {"rgb": [57, 7, 2]}]
pytestmark = pytest.mark.parametrize("model", ["gray-world", "shades-of-gray", "learned"])
AS_RELEASED = """
import json, sys, numpy as np, graypoint
corrector, image = graypoint.Corrector(sys.argv[1]), np.load("scene.npy")
np.save("results.npy", [corrector.correct(image, graypoint.Recipe(**each)) for each in json.loads(sys.argv[2])])
"""


def test_they_give_their_old_results(model, release):
    path = release.models / f"{model}.onnx"
    np.save("scene.npy", scene())
    subprocess.run([sys.executable, "-c", AS_RELEASED, path, json.dumps(RECIPES)], env=release.env, check=True)
    assert np.array_equal(
        [Corrector(path).correct(scene(), Recipe(**each)) for each in RECIPES], np.load("results.npy")
    )


@pytest.mark.slow
def test_they_export_and_their_graph_is_built_as_it_was(model, release):
    path = release.models / f"{model}.onnx"
    assert "Verified" in run("export", "--model", path, "--nchw", "-o", "m.onnx").stdout
    rebuilt = build(read_parameters(path))
    assert {each.key: each.value for each in rebuilt.metadata_props}["graypoint.format_version"] == "1"
    for cast in ((0, 0, 0), (0.7, 0.55, 0.4)):
        feeds = {"image": scene((700, 90)), "cast": np.float32(cast)}
        old, new = (open_session(each).run(None, feeds) for each in (path.read_bytes(), rebuilt.SerializeToString()))
        assert levels_apart(old[0], new[0]) <= 1
        assert np.concatenate(new[1:], None) == pytest.approx(np.concatenate(old[1:], None), abs=1e-5)
