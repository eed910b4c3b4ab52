"""Keeps the module names of release 0.4 working. Programs import them, and pickles hold them."""

import sys
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "graypoint.caution": "graypoint.auto.caution",
    "graypoint.chart": "graypoint.measuring.chart",
    "graypoint.chart_detector": "graypoint.measuring.chart_detector",
    "graypoint.cluster": "graypoint.support.cluster",
    "graypoint.config_keys": "graypoint.support.config_keys",
    "graypoint.fitting": "graypoint.measuring.fitting",
    "graypoint.garbage": "graypoint.support.garbage",
    "graypoint.images": "graypoint.support.images",
    "graypoint.lazy": "graypoint.support.lazy",
    "graypoint.levels": "graypoint.measuring.levels",
    "graypoint.lights": "graypoint.mixed_light.lights",
    "graypoint.paper": "graypoint.measuring.paper",
    "graypoint.patches": "graypoint.measuring.patches",
    "graypoint.prior": "graypoint.auto.prior",
    "graypoint.scenes": "graypoint.auto.scenes",
    "graypoint.sidecar_keys": "graypoint.support.sidecar_keys",
    "graypoint.text": "graypoint.support.text",
}


class Redirect:
    """An importer for `sys.meta_path`. An old name gives the very module that the new one does."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, _Loader()) if name in MOVED else None


class _Loader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
