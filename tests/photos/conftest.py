import pytest
from helpers import CARD, put

from graypoint import Recipe
from graypoint.photos import Options, correct_file
from graypoint.photos.formats import file_types

ON_THE_CARD = Recipe(points=(CARD,))


@pytest.fixture
def recoding(monkeypatch):
    """A photo at strength 0 is coded anew, and so shows what the coding alone does."""
    monkeypatch.setattr("graypoint.auto.visibility.VISIBLE", 0)


@pytest.fixture
def through(tmp_path):
    """Corrects some bytes, or with None the last ones again. Gives the output's path and the report."""

    def through(content, format="jpeg", recipe=ON_THE_CARD, **options):
        source = (
            put(tmp_path / f"in{file_types.SUFFIXES[format][0]}", content) if content else next(tmp_path.glob("in.*"))
        )
        target = tmp_path / f"out{file_types.SUFFIXES[options.get('to', format)][0]}"
        options["format"] = options.pop("to", "same")
        return target, correct_file(source, target, recipe, options=Options(**options))

    return through
