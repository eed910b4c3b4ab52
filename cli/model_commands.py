"""The commands that make, write and score models."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from graypoint import models
from graypoint.cli.destinations import check_destinations
from graypoint.cli.verbosity import say
from graypoint.errors import UsageError
from graypoint.storage import save_file


def demo(arguments: Namespace) -> int:
    import numpy as np

    from graypoint.corrector import Corrector
    from graypoint.training.demo import CREDITS, as_jpeg, daylight_jpeg, demo_photos, shoot_jpegs

    before = demo_photos()[0]
    folder = arguments.output
    after = Corrector(arguments.model or models.DEFAULT).correct(before)
    files = {
        folder / "before.jpg": as_jpeg(before),
        folder / "after.jpg": as_jpeg(after),
        folder / "before-after.jpg": as_jpeg(np.hstack([before, after])),
        folder / "daylight.jpg": daylight_jpeg(),
        **{folder / "shoot" / f"{number}.jpg": each for number, each in enumerate(shoot_jpegs(), 1)},
    }
    for path in files:
        if path.is_file() and not any(credit.encode() in path.read_bytes() for credit in CREDITS.values()):
            raise UsageError(f"{path}: is not from an earlier demo, and would be lost. Give -o another folder.")
    for path, content in files.items():
        if not (path.is_file() and path.read_bytes() == content):
            save_file(path, content)
    say(f"Open {folder / 'before-after.jpg'} to compare.")
    say(f"To try the daemon, copy {folder / 'before.jpg'} into its inbox.")
    say(f"To try the page, run: graypoint pick {folder / 'shoot'}")
    say(f"Photos: {'; '.join(CREDITS.values())}.")
    return 0


def export(arguments: Namespace) -> int:
    from graypoint.export import exporter
    from graypoint.export.variants import Variant

    check_destinations({"-o": arguments.output}, [models.locate(arguments.model or models.DEFAULT)])
    if arguments.scenes and arguments.caution not in (None, "auto"):
        raise UsageError("A number for --caution ignores the scene. Leave it out, or leave out --scenes.")
    flags: dict[str, Any] = {each.name: getattr(arguments, each.name) for each in fields(Variant)}
    flags["caution"] = "auto" if arguments.caution is None else arguments.caution
    variant = Variant(**flags)
    difference = exporter.export(arguments.model or models.DEFAULT, arguments.output, variant)
    say(f"Wrote {arguments.output}. Verified against the original: {difference:.2f} levels apart at most.")
    if arguments.output.suffix.lower() != ".onnx":
        print(f"{arguments.output.name} is an ONNX file, whatever its name. For another format, convert it.")
    return 0


def train(arguments: Namespace) -> int:
    from graypoint.training import Settings, train_on_pairs, train_on_photos

    if arguments.scenes and not arguments.photos:
        raise UsageError("--scenes needs well-balanced photos to render casts on. Give --photos in place of --pairs.")
    is_from_scratch = arguments.photos and (arguments.steps or arguments.estimator not in models.WEIGHTED_MEANS)
    inputs = [
        arguments.pairs,
        arguments.measured_casts,
        None if is_from_scratch else models.locate(arguments.estimator),
    ]
    check_destinations({"-o": arguments.output, "--checkpoint": arguments.checkpoint}, filter(None, inputs))
    given = {each.name: getattr(arguments, each.name, None) for each in fields(Settings)}
    given["measured_casts"] = arguments.measured_casts and arguments.measured_casts.absolute()
    given["weights"] = tuple(arguments.weight or ())
    settings = Settings(**{name: value for name, value in given.items() if value is not None})
    if arguments.scenes:
        from graypoint.training.scenes.fit import train_classifier

        save_file(arguments.output, train_classifier(arguments.scenes, arguments.photos, settings).SerializeToString())
        say(f"Wrote {arguments.output}, a scene classifier.")
        return 0
    model = (
        train_on_pairs(arguments.pairs, settings) if arguments.pairs else train_on_photos(arguments.photos, settings)
    )
    from graypoint.export.exporter import save  # only now, so that a refusal does not wait for `import onnx`

    save(model, arguments.output)
    if "left_out" not in model.training:
        say(f"Wrote {arguments.output}, trained on {model.training['pairs']:,} pairs.")
        return 0
    before, after = model.training["left_out"]
    say(f"Wrote {arguments.output}: {settings.estimator}, adapted to {model.training['pairs']:,} pairs.")
    say(f"Mean ΔE2000 on pairs left out: {before:.2f} before, {after:.2f} after.")
    if after >= before:
        print("The pairs share nothing that the model could learn, so it gives the same results as before.")
    return 0


def evaluate(arguments: Namespace) -> int:
    from graypoint.corrector import Corrector
    from graypoint.training.datasets import check_pairs, find_pairs, photos_as_pairs
    from graypoint.training.evaluation import reports
    from graypoint.training.evaluation.baselines import baselines
    from graypoint.training.evaluation.scores import score_pairs

    correctors = {name: Corrector(name) for name in arguments.model or [models.DEFAULT]}
    pairs = photos_as_pairs(arguments.pairs) if arguments.harm else find_pairs(arguments.pairs)
    check_pairs(pairs)
    files = {
        flag: Path(each)
        for flag, each in (("--csv", arguments.csv), ("--json", arguments.json))
        if each and each != "-"
    }
    inputs = [arguments.pairs, arguments.pairs / "pairs.csv", *map(models.locate, correctors)]
    photos = [path for pair in pairs for path in (pair.input, pair.truth)]
    check_destinations(files | {"--sheet": arguments.sheet}, [*inputs, *photos])
    scores = score_pairs(pairs, correctors, {} if arguments.no_baselines else baselines(), picks=not arguments.harm)
    for target, render in ((arguments.csv, reports.as_csv), (arguments.json, reports.as_json)):
        if target == "-":
            print(render(scores), end="")
        elif target:
            save_file(Path(target), render(scores).encode())
    if "-" not in (arguments.csv, arguments.json):
        print(reports.as_table(scores), end="")
    if arguments.sheet:
        save_file(arguments.sheet, reports.contact_sheet(scores, *next(iter(correctors.items()))))
    return 0


def import_authors(arguments: Namespace) -> int:
    from graypoint.export.authors import read_authors_model
    from graypoint.export.exporter import save

    check_destinations({"-o": arguments.output}, [arguments.mat])
    save(read_authors_model(arguments.mat), arguments.output)
    say(f"Wrote {arguments.output}. The authors' licence (CC BY-NC-SA 4.0, research only) covers it.")
    return 0
