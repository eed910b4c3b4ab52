"""The shipped models. MODEL_CARD.md says how they were trained."""

from pathlib import Path

NAMES = ("gray-world", "shades-of-gray", "learned")
DEFAULT = NAMES[0]


def shipped_name(typed: str) -> str | None:
    """One of NAMES, in any case or spelling."""
    name = typed.strip().lower().replace("grey", "gray")
    return name if name in NAMES else None


def locate(model: str | Path) -> Path:
    """The file of a shipped model's name. Anything else is taken as a path."""
    if isinstance(model, str) and (name := shipped_name(model)):
        return Path(__file__).with_name(f"{name}.onnx")
    return Path(model).expanduser()
