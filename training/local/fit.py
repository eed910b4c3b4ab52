"""Trains the network of `local-gray-world`, on a pretrained backbone and the shipped `weighted-gray-world`."""

from collections.abc import Sequence
from pathlib import Path

from graypoint import models
from graypoint.export.networks import local
from graypoint.export.parameters import read_parameters
from graypoint.method import Floats
from graypoint.training.learned.loop import train
from graypoint.training.local.backbone import pretrained_weights
from graypoint.training.local.crops import crops_of
from graypoint.training.local.examples import Examples
from graypoint.training.local.network import LocalWeights
from graypoint.training.settings import Settings
from graypoint.training.tables.estimators import Backbone

_MOST_STANDARDISED = 1000
"""Crops. The mean and the spread of the backbone's features are taken over about so many."""


def train_network(photos: Sequence[Path], settings: Settings, steps: int, checkpoint: Path) -> dict[str, Floats]:
    """All that `graypoint.export.networks.local` takes. The backbone's features wait in a folder by the checkpoint."""
    backbone = pretrained_weights()
    start = read_parameters(models.WEIGHTED).network
    crops = crops_of(photos, settings, Backbone.of(backbone), checkpoint.with_name(f"{checkpoint.name}.features"))
    some_features = crops.features[:: 1 + len(crops.features) // _MOST_STANDARDISED]
    examples = Examples(photos, crops, settings)
    trained = train(models.LOCAL, lambda: LocalWeights(start, some_features), examples, steps, checkpoint)
    return trained | backbone | {local.START + name: value for name, value in start.items()}
