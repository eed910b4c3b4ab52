"""From a command's flags to its settings and folders."""

import logging
from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path

from graypoint.daemon.config import SETTINGS, Config, load_config, top_folder
from graypoint.errors import UsageError

log = logging.getLogger(__name__)


def config_of(arguments: Namespace, **more: object) -> Config:
    """`more` count as further flags."""
    flags = {name: getattr(arguments, name, None) for name in SETTINGS} | more
    config = load_config(arguments.config, **flags)
    if flags["inbox"]:
        configured_inbox = load_config(arguments.config).inbox
        config = replace(config, top_folder=top_folder(config.inbox, configured_inbox))
    log.debug("Settings: %s", ", ".join(f"{key}={value}" for key, value in asdict(config).items()))
    return config


def outbox_for(folder: str | Path, config: Config) -> Path:
    """Any folder but the inbox has its own outbox beside it."""
    folder = Path(folder).resolve()
    return config.outbox if folder == config.inbox.resolve() else Path(f"{folder}-corrected")


def config_for_folder(arguments: Namespace) -> Config:
    """A FOLDER takes the inbox's place."""
    if arguments.folder and arguments.inbox:
        raise UsageError("FOLDER and --inbox both name the photos' folder. Give one of them.")
    config = config_of(arguments)
    if arguments.folder and Path(arguments.folder).resolve() != config.inbox.resolve():
        outbox = arguments.outbox or str(outbox_for(arguments.folder, config))
        return config_of(arguments, inbox=arguments.folder, outbox=outbox)
    return config
