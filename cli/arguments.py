"""Every command's flags and help. Nothing heavy is imported here, so --help is instant."""

import argparse
import logging
import re
from pathlib import Path

from graypoint import models
from graypoint.daemon.config import MODEL_HELP, SETTINGS
from graypoint.version import __version__


def _point(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(-?\d+)(?:\.\d*)?\s*,\s*(-?\d+)(?:\.\d*)?\s*", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a pixel. Give X,Y, such as 1200,860.")
    return int(found[1]), int(found[2])


def _point_or_auto(text: str) -> tuple[int, int] | str:
    return "auto" if text.strip().lower() == "auto" else _point(text)


def _corners(text: str) -> tuple[tuple[int, int], ...] | str:
    if text.strip().lower() == "auto":
        return "auto"
    numbers = re.split(r"[\s,;]+", text.strip())
    if len(numbers) != 8:
        raise argparse.ArgumentTypeError(f"{text!r} is neither auto nor 4 pixels, as in 9,8,59,8,59,38,9,38.")
    return tuple(_point(f"{x},{y}") for x, y in zip(numbers[::2], numbers[1::2], strict=True))


def _size(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"([1-9]\d*)[xX×]([1-9]\d*)", text)
    if not found or int(found[1]) * int(found[2]) > 70e6:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size of up to 70 megapixels, such as 1920x1080.")
    return int(found[1]), int(found[2])


def _natural(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**32 - 1}.")
    return int(text)


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more.")
    return int(text)


def _caution(text: str) -> float | str:
    try:
        return "auto" if text.lower() == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither auto nor a number from 0 to 1") from None


def _weight(text: str) -> tuple[str, float]:
    if not (found := re.fullmatch(r"(.+)=(\d*\.?\d+)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a pattern with a weight, such as 'scans_*=0.5'.")
    return found[1], float(found[2])


class _TwoKindsOfCommand(argparse.RawDescriptionHelpFormatter):
    """argparse has only one list of commands, so further headings are put into that."""

    def _format_action(self, action: argparse.Action) -> str:
        heading = {"export": "\ncommands for models:\n", "completion": "\nother commands:\n"}.get(action.dest, "")
        return heading + super()._format_action(action)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "graypoint",
        description="Fixes the white balance of finished photos.",
        epilog="examples:\n  graypoint demo\n  graypoint watch\n  graypoint correct holiday\n\n"
        "exit status: 0 all done, 1 some photos failed, 2 bad usage or configuration",
        formatter_class=_TwoKindsOfCommand,
    )
    parser.add_argument("--version", action="version", version=f"graypoint {__version__}")
    _verbosity(parser)
    commands = parser.add_subparsers(title="commands for photos", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str, *examples: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="examples:" + "".join(f"\n  graypoint {name} {each}".rstrip() for each in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        sub.set_defaults(module=module, function=name.replace("-", "_"))
        _verbosity(sub)
        return sub

    _watch(
        command(
            "watch",
            "photo_commands",
            "correct every photo that lands in the inbox",
            "",
            "--inbox scans --outbox fixed --once",
        )
    )
    _correct(
        command(
            "correct",
            "correct_command",
            "correct photos or folders once",
            "holiday",
            "wedding --shoot --model learned",
            "studio --series --warmth 0.1 -o fixed",
            "beach.jpg --pick 1200,860 -o fixed",
            "room.jpg --light 300,900 --light 3100,1200 -o fixed",
            "flipcharts --white auto",
            "slides --model faded",
        )
    )
    _status(command("status", "photo_commands", "list the waiting, done and failed photos", "", "--json"))
    _pick(
        command(
            "pick",
            "photo_commands",
            "review a shoot in the browser, and click gray points",
            "",
            "party --model learned",
            "--port 8642 --no-browser",
        )
    )
    _demo(command("demo", "model_commands", "write sample photos to try graypoint on", "", "-o try --model learned"))
    _export(
        command(
            "export",
            "model_commands",
            "write a model for other runtimes",
            "-o wb.onnx",
            "-o wb.onnx --nchw --size 1920x1080 --auto-only",
            "-o apply.onnx --mobile --size 1920x1080 --half apply",
        )
    )
    _train(
        command(
            "train",
            "model_commands",
            "train a model",
            "--photos good-photos -o mine.onnx",
            "--pairs pairs.csv -o mine.onnx",
        )
    )
    _evaluate(
        command(
            "evaluate",
            "model_commands",
            "score models on (wrong, right) pairs",
            "pairs.csv",
            "Set2 --model learned --sheet worst.png",
        )
    )
    _import_authors(
        command(
            "import-authors",
            "model_commands",
            "turn the paper's model.mat into a graypoint model",
            "model.mat -o authors.onnx",
        )
    )
    command(
        "completion",
        "completion",
        "print a script for Tab completion in your shell",
        "bash > ~/.local/share/bash-completion/completions/graypoint",
        "zsh > ~/.zfunc/_graypoint",
    ).add_argument("shell", choices=("bash", "zsh", "fish", "tcsh", "powershell"))
    return parser


def _verbosity(parser: argparse.ArgumentParser) -> None:
    """They go before the command or after it, so neither place may have a default."""
    either = parser.add_mutually_exclusive_group()
    for flags, level, text in (
        (("-v", "--verbose"), logging.DEBUG, "also log the settings, and what is started and skipped"),
        (("-q", "--quiet"), logging.WARNING, "print only warnings, errors and results that you asked for"),
    ):
        either.add_argument(
            *flags, dest="log_level", action="store_const", const=level, default=argparse.SUPPRESS, help=text
        )


def _settings(sub: argparse.ArgumentParser, command: str) -> None:
    """The flags that override config.yaml."""
    sub.add_argument("--config", type=Path, metavar="FILE", help="default: ./config.yaml, if there is one")
    for name, setting in SETTINGS.items():
        if setting.flag and command in setting.flag.commands:
            flag = f"--{name.replace('_', '-')}"
            text = setting.flag.help
            if setting.flag.metavar:
                sub.add_argument(flag, metavar=setting.flag.metavar, help=text)
            else:
                sub.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)


def _model(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--model", metavar="NAME|FILE", help=MODEL_HELP)


def _redo(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--redo", action="store_true", help="do every photo again, say after a new model")


def _scheduler(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, over shared storage")


def _onnx_output(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("-o", "--output", type=Path, required=True, metavar="FILE.onnx")


def _watch(sub: argparse.ArgumentParser) -> None:
    _settings(sub, "watch")
    _redo(sub)
    sub.add_argument("--once", action="store_true", help="handle what is in the inbox, then exit")


def _correct(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("photos", nargs="+", type=Path, metavar="PHOTO|DIR", help="- is standard input")
    output = sub.add_mutually_exclusive_group()
    output.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="the folder for the results (default: DIR-corrected; for photos, ./corrected)",
    )
    output.add_argument(
        "--to-file",
        type=Path,
        metavar="FILE",
        help="for one photo; its extension gives the format; - is standard output",
    )
    cast = sub.add_mutually_exclusive_group()
    cast.add_argument(
        "--series", action="store_true", help="the photos share one light and camera setting: one correction for all"
    )
    cast.add_argument(
        "--shoot", action="store_true", help="sync them: neighbours share their estimates, and picks carry over"
    )
    cast.add_argument(
        "--pick",
        type=_point,
        action="append",
        metavar="X,Y",
        help="a gray pixel, in place of sidecars; repeat for several",
    )
    cast.add_argument(
        "--light", type=_point, action="append", metavar="X,Y", help="a gray pixel under its own light; repeat for each"
    )
    cast.add_argument(
        "--chart",
        type=_corners,
        metavar="auto|X,Y,...",
        help="fit to a ColorChecker: find it, or give its 4 corner patches",
    )
    sub.add_argument(
        "--white",
        type=_point_or_auto,
        metavar="auto|X,Y",
        help="make this pixel white; auto finds the paper or backdrop",
    )
    sub.add_argument("--black", type=_point, metavar="X,Y", help="make this pixel black")
    sub.add_argument("--strength", type=float, metavar="0..2", help="0 leaves a photo alone (default: 1)")
    sub.add_argument("--warmth", type=float, metavar="-1..1", help="from cooler to warmer (default: 0)")
    sub.add_argument("--tint", type=float, metavar="-1..1", help="from green to magenta (default: 0)")
    sub.add_argument("--json", action="store_true", help="print what became of each photo as JSON")
    sub.add_argument("--dry-run", action="store_true", help="say what would change, largest first, and write nothing")
    sub.add_argument("--lut", action="store_true", help="also write each correction as a .cube file")
    _settings(sub, "correct")
    _redo(sub)
    _scheduler(sub)


def _status(sub: argparse.ArgumentParser) -> None:
    _settings(sub, "status")
    sub.add_argument("folder", nargs="?", metavar="FOLDER", help="as for `pick`: its results are in FOLDER-corrected")
    sub.add_argument("--json", action="store_true", help="print JSON")


def _pick(sub: argparse.ArgumentParser) -> None:
    _settings(sub, "pick")
    sub.add_argument("folder", nargs="?", metavar="FOLDER", help="the photos; results go to FOLDER-corrected")
    sub.add_argument("--host", default="127.0.0.1", help="the address to serve on, such as 0.0.0.0; it is plain HTTP")
    sub.add_argument("--port", type=_natural, default=0, help="default: any free one")
    sub.add_argument("--no-browser", action="store_true", help="only print the address")


def _demo(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("-o", "--output", type=Path, default=Path("demo"), metavar="DIR", help="default: ./demo")
    _model(sub)


def _export(sub: argparse.ArgumentParser) -> None:
    _onnx_output(sub)
    _model(sub)
    sub.add_argument(
        "--caution", type=_caution, metavar="auto|0..1", help="a number leaves out EXIF and the scene (default: auto)"
    )
    sub.add_argument("--nchw", action="store_true", help="float32 [batch, 3, height, width] in and out")
    sub.add_argument("--size", type=_size, metavar="WxH", help="fix the width and height")
    sub.add_argument("--mobile", action="store_true", help="for phones: --nchw with every shape fixed; needs --size")
    sub.add_argument("--auto-only", action="store_true", help="leave out the `cast` input")
    sub.add_argument("--lights", action="store_true", help="take a gray spot for each light, and blend them")
    sub.add_argument(
        "--scenes", action="store_true", help="all of auto also for --mobile and for other models than the default"
    )
    sub.add_argument(
        "--require",
        action="append",
        choices=("camera", "screenshot", "caution", "prior", "map", "box"),
        metavar="INPUT",
        help="make an optional input, such as camera or map, a required one; also for --mobile",
    )
    sub.add_argument("--half", choices=("estimate", "apply"), help="one half alone, for video and tiles")


def _train(sub: argparse.ArgumentParser) -> None:
    data = sub.add_mutually_exclusive_group(required=True)
    data.add_argument("--pairs", type=Path, metavar="CSV|DIR", help="before and after pairs; five will do")
    data.add_argument("--photos", type=Path, metavar="DIR", help="well-balanced photos, to render casts on")
    _onnx_output(sub)
    sub.add_argument("--estimator", choices=models.NAMES, default=models.DEFAULT)
    sub.add_argument(
        "--scenes", type=Path, metavar="DIR", help="train the scene classifier instead, on a folder for each kind"
    )
    sub.add_argument("--seed", type=_natural, default=0)
    sub.add_argument("--casts-per-photo", type=_positive, metavar="N", help="default: 24")
    sub.add_argument("--measured-casts", type=Path, metavar="FILE.npy", help="real casts to mix with rendered ones")
    sub.add_argument("--adapt", action="store_true", help="adapt the shipped model, even with 50 pairs or more")
    sub.add_argument("--web-photos", action="store_true", help="the photos are published ones: make up for their look")
    sub.add_argument(
        "--weight", type=_weight, action="append", metavar="PATTERN=N", help="how much photos of such names count"
    )
    sub.add_argument("--faces", metavar="PATTERN", help="the names of portraits, for a network to take close-ups from")
    sub.add_argument(
        "--checkpoint", type=Path, metavar="FILE", help="where a network's training keeps its progress, to resume"
    )
    sub.add_argument(
        "--steps",
        type=_positive,
        metavar="N",
        help="train the network for so many steps (default: 8000 for `learned`, else the shipped weights are kept)",
    )
    _scheduler(sub)


def _evaluate(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("pairs", type=Path, metavar="CSV|DIR")
    sub.add_argument("--model", action="append", metavar="NAME|FILE", help=f"{MODEL_HELP}; repeat to compare")
    sub.add_argument("--harm", action="store_true", help="DIR holds correct photos: score how far auto moves them")
    sub.add_argument("--no-baselines", action="store_true", help="score the models alone")
    for flag, what in (("--csv", "each pair's scores"), ("--json", "the table and each pair's scores")):
        sub.add_argument(flag, nargs="?", const="-", metavar="FILE", help=f"write {what} there, or print them")
    sub.add_argument("--sheet", type=Path, metavar="FILE.png", help="a contact sheet of the first model's worst cases")


def _import_authors(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("mat", type=Path, metavar="model.mat")
    _onnx_output(sub)
