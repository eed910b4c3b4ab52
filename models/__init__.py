"""The shipped models. MODEL_CARD.md says how they were trained."""

from pathlib import Path

LOCAL = "local-gray-world"
WEIGHTED = "weighted-gray-world"
FADED = "faded"
UNDERWATER = "underwater"
WHITE_BALANCE = (LOCAL, WEIGHTED, "gray-world", "shades-of-gray", "learned")
"""Those that change the colour of the light, and not the tones."""
WEIGHTED_MEANS = (LOCAL, WEIGHTED)
"""Those whose gray-world is weighted by a network, which new tables can be fitted to."""
RESTORING = (FADED, UNDERWATER)
"""Those that bring back a picture's tones and lost colours. They are one graph with other weights."""
NAMES = (*WHITE_BALANCE, *RESTORING)
DEFAULT = LOCAL
SCENES = Path(__file__).with_name("scenes.onnx")
"""The scene classifier, which corrects nothing itself."""
SAME_RESULTS = {"b017c0c9ac783feb": "6e0b6eaae782e8a0"}
"""The digest of a shipped file, and that of an earlier one with the same results, whose outputs thus stay current."""


def shipped_name(typed: str) -> str | None:
    """One of NAMES, in any case or spelling."""
    name = typed.strip().lower().replace("grey", "gray")
    return name if name in NAMES else None


def locate(model: str | Path) -> Path:
    """The file of a shipped model's name. Anything else is taken as a path."""
    name = shipped_name(model) if isinstance(model, str) else None
    if name:
        return Path(__file__).with_name(f"{name}.onnx")
    return Path(model).expanduser()
