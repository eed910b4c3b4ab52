"""The shipped models. MODEL_CARD.md says how they were trained."""

from pathlib import Path

NAMES = ("gray-world", "shades-of-gray", "learned")
DEFAULT = NAMES[0]


def locate(model: str | Path) -> Path:
    """The file of a shipped model's name. Anything else is taken as a path."""
    if isinstance(model, str) and (name := model.strip().lower().replace("grey", "gray")) in NAMES:
        return Path(__file__).with_name(f"{name}.onnx")
    return Path(model).expanduser()
