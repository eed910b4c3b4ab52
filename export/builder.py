"""A thin layer over onnx.helper, so that a graph is written as expressions."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike
from onnx import helper, numpy_helper

OPSET = 17
Shape: TypeAlias = Sequence[int | str | None]


class Builder:
    """Collects nodes. Tensors are their names, and any other operand becomes a constant."""

    def __init__(self) -> None:
        self._graph = onnx.GraphProto(name="graypoint")
        self._constants: dict[tuple[object, ...], str] = {}

    def __call__(self, op: str, *operands: ArrayLike, name: str = "", **attributes: Any) -> str:
        return self._node(op, operands, [name or f"{op}{len(self._graph.node)}"], attributes)[0]

    def split(self, tensor: str, parts: int, axis: int) -> list[str]:
        names = [f"Split{len(self._graph.node)}.{part}" for part in range(parts)]
        return self._node("Split", [tensor], names, {"axis": axis})

    def constant(self, value: ArrayLike, name: str = "") -> str:
        """Floats are stored as float32. Equal unnamed constants are stored once."""
        array = np.asarray(value)
        if array.dtype.kind == "f":
            array = array.astype(np.float32)
        key = (name, array.dtype.str, array.shape, array.tobytes())
        if key not in self._constants:
            self._constants[key] = name or f"constant{len(self._constants)}"
            self._graph.initializer.append(numpy_helper.from_array(array, self._constants[key]))
        return self._constants[key]

    def input(self, name: str, dtype: DTypeLike, shape: Shape) -> str:
        self._graph.input.append(_declare(name, dtype, shape))
        return name

    def output(self, name: str, dtype: DTypeLike, shape: Shape) -> str:
        self._graph.output.append(_declare(name, dtype, shape))
        return name

    def cut_point(self, name: str, dtype: DTypeLike, shape: Shape) -> str:
        """Declare an inner tensor at which `graypoint.modelfile.cut` may cut."""
        self._graph.value_info.append(_declare(name, dtype, shape))
        return name

    def finish(self, metadata: dict[str, str]) -> onnx.ModelProto:
        model = helper.make_model(
            self._graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=8, producer_name="graypoint"
        )
        helper.set_model_props(model, metadata)
        onnx.checker.check_model(model, full_check=True)
        return model

    def _node(
        self, op: str, operands: Sequence[ArrayLike], outputs: list[str], attributes: dict[str, Any]
    ) -> list[str]:
        inputs = [each if isinstance(each, str) else self.constant(each) for each in operands]
        self._graph.node.append(helper.make_node(op, inputs, outputs, f"{outputs[0]}.node", **attributes))
        return outputs


def _declare(name: str, dtype: DTypeLike, shape: Shape) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(np.dtype(dtype)), shape)
