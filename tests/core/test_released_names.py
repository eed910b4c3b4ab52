"""What a program could import or pickle with release 0.4 still works."""

import importlib
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import put, scene

from graypoint import Light, Recipe
from graypoint.auto.prior import Prior
from graypoint.auto.scenes import Scene

_PICKLES = """
import pickle, sys
from dataclasses import replace
import numpy as np
from graypoint import Corrector, Light, Recipe
from graypoint.photos import correct_file
from graypoint.prior import Prior
from graypoint.scenes import Scene

corrector = Corrector("weighted-gray-world").with_caution(0.5)
prior = Prior((0.0, 0.0, 0.0), "dim light")
correction = replace(corrector.picked((0.6, 0.5, 0.4)), scene=Scene("sunset", 0.9, 0.1), prior=prior)
recipe = Recipe(lights=[(1, 2), Light(((3, 4),), 5)], strength=0.5)
sys.stdout.buffer.write(pickle.dumps((corrector, correction, recipe, correct_file("a.jpg", "b.jpg"))))
"""


def test_every_module_of_the_core_can_still_be_imported(releases):
    package = releases["0.4"].models.parent
    names = [file.stem for file in package.glob("[!_]*.py")]
    assert "scenes" in names
    for name in names:
        importlib.import_module(f"graypoint.{name}")


def test_an_old_name_gives_the_very_module_that_the_new_one_does():
    from graypoint import scenes

    assert scenes is importlib.import_module("graypoint.auto.scenes")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("graypoint.no_such_module")


@pytest.mark.slow
def test_its_pickles_open(releases):
    put("a.jpg")
    pickled = subprocess.check_output([sys.executable, "-c", _PICKLES], env=releases["0.4"].env)
    corrector, correction, recipe, report = pickle.loads(pickled)
    assert corrector.caution == 0.5
    assert recipe == Recipe(lights=[(1, 2), Light(((3, 4),), 5)], strength=0.5)
    assert isinstance(correction.scene, Scene)
    assert isinstance(correction.prior, Prior)
    assert np.array_equal(corrector.apply(scene(), correction.adjusted(0).matrix, map=correction.map), scene())
    assert report.format == "jpeg"
