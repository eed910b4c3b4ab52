"""Opens a model file, checks that it is ours, and cuts parts out of its graph."""

import hashlib
import importlib.util
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from graypoint import models
from graypoint.errors import ModelError

if TYPE_CHECKING:
    from onnx import ModelProto

FORMAT_VERSION = 6
VERSION_KEY = "graypoint.format_version"
SETTINGS_KEY = "graypoint.settings"
_MAX_BYTES = 512 * 2**20


@cache
def schema() -> Any:
    """ONNX's protobuf classes alone: `import onnx` can take longer than correcting a photo does."""
    package = importlib.util.find_spec("onnx")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'onnx'", name="onnx")
    spec = importlib.util.spec_from_file_location("onnx.onnx_ml_pb2", Path(package.origin).with_name("onnx_ml_pb2.py"))
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def metadata(proto: "ModelProto") -> dict[str, str]:
    return {entry.key: entry.value for entry in proto.metadata_props}


def estimator_of(proto: "ModelProto") -> str:
    """Which kind of model a file says it is: one of `models.NAMES`, or "" if it does not say."""
    try:
        return str(json.loads(metadata(proto)[SETTINGS_KEY])["estimator"])
    except (KeyError, TypeError, ValueError):
        return ""


def load(model: str | Path) -> "ModelProto":
    """The whole model of a shipped name or a file. Raises ModelError for anything else."""
    return _checked(model)[0]


def load_with_digest(model: str | Path) -> tuple["ModelProto", str]:
    """Ledgers know the files before format 6 by their content as protobuf writes it, which is slow for a large one."""
    proto, content = _checked(model)
    if int(metadata(proto)[VERSION_KEY]) < 6:
        content = proto.SerializeToString()
    return proto, hashlib.sha256(content).hexdigest()[:16]


def _checked(model: str | Path) -> tuple["ModelProto", bytes]:
    path = models.locate(model)
    cure = f"Give one of {', '.join(models.NAMES)}, or a file that `graypoint train` wrote."
    if not path.is_file():
        raise ModelError(f"{model}: there is no such model. {cure}")
    proto: ModelProto = schema().ModelProto()
    try:
        content = path.read_bytes() if path.stat().st_size <= _MAX_BYTES else b""
        proto.ParseFromString(content)
    except OSError as error:
        raise ModelError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    except Exception as error:  # protobuf's back ends raise different classes
        raise ModelError(f"{path}: is not a graypoint model, nor a whole ONNX file. {cure}") from error
    facts = metadata(proto)
    version = facts.get(VERSION_KEY, "")
    if not version.isdecimal():
        raise ModelError(f"{path}: is not a graypoint model. {cure}")
    if int(version) > FORMAT_VERSION:
        raise ModelError(
            f"{path}: has model format {version}, which is newer than this graypoint reads "
            f"({FORMAT_VERSION}). Upgrade graypoint."
        )
    if variant := facts.get("graypoint.variant"):
        raise ModelError(f"{path}: is an export for other runtimes ({variant}), not a whole model. {cure}")
    return proto, content


def cut(proto: "ModelProto", inputs: Sequence[str], outputs: Sequence[str]) -> "ModelProto":
    """The nodes between named tensors, as a model. KeyError if a name is not declared."""
    graph = proto.graph
    declared = {each.name: each for each in (*graph.input, *graph.output, *graph.value_info)}
    needed = set(outputs)
    nodes = []
    for node in reversed(graph.node):
        if needed.intersection(node.output).difference(inputs):
            nodes.append(node)
            needed.update(node.input)
    part = type(proto)(ir_version=proto.ir_version, opset_import=proto.opset_import)
    part.graph.name = graph.name
    part.graph.node.extend(reversed(nodes))
    part.graph.initializer.extend(each for each in graph.initializer if each.name in needed and each.name not in inputs)
    part.graph.input.extend(declared[name] for name in inputs)
    part.graph.output.extend(declared[name] for name in outputs)
    return part


def cut_for_two_cautions(proto: "ModelProto", inputs: Sequence[str], outputs: Sequence[str]) -> "ModelProto":
    """As `cut`. graypoint asks for the caution in use and for 0 in one run."""
    part = cut(proto, inputs, outputs)
    for each in part.graph.input:
        if each.name == "caution":
            each.type.tensor_type.shape.dim[0].dim_value = 2
    return part


def takes(proto: "ModelProto", name: str) -> bool:
    return any(each.name == name for each in proto.graph.input)


def declares(proto: "ModelProto", name: str) -> bool:
    """Whether a graph can be cut at an inner tensor."""
    return any(each.name == name for each in proto.graph.value_info)
