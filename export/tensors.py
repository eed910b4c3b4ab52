"""Tensors with NumPy's operators, so that a graph is written as its formula. Each operation adds one ONNX node.

onnxscript compiles the source of a function, and so cannot branch on a model's settings as plain Python does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike
from onnx import helper, numpy_helper

OPSET = 17
Shape: TypeAlias = Sequence[int | str | None]
Operand: TypeAlias = "Tensor | ArrayLike"
"""Anything but a tensor becomes a constant."""


@dataclass(frozen=True, eq=False)
class Tensor:
    graph: "Graph"
    name: str

    __array_ufunc__ = None  # so that `array * tensor` comes here too

    def __add__(self, other: Operand) -> "Tensor":
        return op("Add", self, other)

    def __radd__(self, other: Operand) -> "Tensor":
        return op("Add", self, other)

    def __sub__(self, other: Operand) -> "Tensor":
        return op("Sub", self, other)

    def __rsub__(self, other: Operand) -> "Tensor":
        return op("Sub", other, self)

    def __mul__(self, other: Operand) -> "Tensor":
        return op("Mul", self, other)

    def __rmul__(self, other: Operand) -> "Tensor":
        return op("Mul", self, other)

    def __truediv__(self, other: Operand) -> "Tensor":
        return op("Div", self, other)

    def __rtruediv__(self, other: Operand) -> "Tensor":
        return op("Div", other, self)

    __floordiv__ = __truediv__  # of integers that are not negative

    def __mod__(self, other: Operand) -> "Tensor":
        return op("Mod", self, other)

    def __pow__(self, other: Operand) -> "Tensor":
        return op("Pow", self, other)

    def __matmul__(self, other: Operand) -> "Tensor":
        return op("MatMul", self, other)

    def __gt__(self, other: Operand) -> "Tensor":
        return op("Greater", self, other)

    def __abs__(self) -> "Tensor":
        return op("Abs", self)

    @property
    def shape(self) -> "Tensor":
        return op("Shape", self)

    def reshape(self, shape: Operand) -> "Tensor":
        """A 0 keeps that axis as it is."""
        return op("Reshape", self, shape)

    def unsqueeze(self, *axes: int) -> "Tensor":
        return op("Unsqueeze", self, axes)

    def squeeze(self, axis: int) -> "Tensor":
        return op("Squeeze", self, [axis])

    def transpose(self, *axes: int) -> "Tensor":
        return op("Transpose", self, perm=axes)

    def take(self, indices: Operand, axis: int = 0) -> "Tensor":
        return op("Gather", self, indices, axis=axis)

    def split(self, parts: int, axis: int) -> list["Tensor"]:
        return self.graph.node("Split", [self], {"axis": axis}, parts)

    def astype(self, dtype: DTypeLike) -> "Tensor":
        return op("Cast", self, to=helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))

    def clip(self, low: float, high: float) -> "Tensor":
        return op("Clip", self, float(low), float(high))

    def sum(self, axis: int, keepdims: bool = True) -> "Tensor":
        return op("ReduceSum", self, [axis], keepdims=keepdims)

    def mean(self, *axes: int, keepdims: bool = True) -> "Tensor":
        return op("ReduceMean", self, axes=axes, keepdims=keepdims)

    def max(self, axis: int) -> "Tensor":
        return op("ReduceMax", self, axes=[axis])

    def min(self, axis: int) -> "Tensor":
        return op("ReduceMin", self, axes=[axis])


def op(kind: str, *operands: Operand, **attributes: Any) -> Tensor:
    """Any ONNX operator with one output."""
    graph = next(each.graph for each in operands if isinstance(each, Tensor))
    return graph.node(kind, operands, attributes)[0]


def maximum(first: Operand, second: Operand) -> Tensor:
    return op("Max", first, second)


def minimum(first: Operand, second: Operand) -> Tensor:
    return op("Min", first, second)


def where(condition: Tensor, then: Operand, otherwise: Operand) -> Tensor:
    return op("Where", condition, then, otherwise)


def concat(tensors: Sequence[Operand], axis: int) -> Tensor:
    return op("Concat", *tensors, axis=axis)


def sqrt(values: Tensor) -> Tensor:
    return op("Sqrt", values)


def log(values: Tensor) -> Tensor:
    return op("Log", values)


def exp(values: Tensor) -> Tensor:
    return op("Exp", values)


def tanh(values: Tensor) -> Tensor:
    return op("Tanh", values)


def sigmoid(values: Tensor) -> Tensor:
    return op("Sigmoid", values)


def relu(values: Tensor) -> Tensor:
    return op("Relu", values)


def softmax(values: Tensor, axis: int) -> Tensor:
    return op("Softmax", values, axis=axis)


class Graph:
    """Collects the nodes."""

    def __init__(self) -> None:
        self._proto = onnx.GraphProto(name="graypoint")
        self._constants: dict[tuple[object, ...], Tensor] = {}
        self._public_names: dict[str, str] = {}

    def node(
        self, kind: str, operands: Sequence[Operand], attributes: dict[str, Any], outputs: int = 1
    ) -> list[Tensor]:
        inputs = [(each if isinstance(each, Tensor) else self.constant(each)).name for each in operands]
        name = f"{kind}{len(self._proto.node)}"
        names = [name, *(f"{name}.{part}" for part in range(1, outputs))]
        self._proto.node.append(helper.make_node(kind, inputs, names, f"{name}.node", **attributes))
        return [Tensor(self, each) for each in names]

    def constant(self, value: ArrayLike, name: str = "") -> Tensor:
        """Floats are stored as float32. Equal constants of one name are stored once."""
        array = np.asarray(value)
        array = array.astype({"f": np.float32, "i": np.int64}.get(array.dtype.kind, array.dtype))
        key = (name, array.dtype.str, array.shape, array.tobytes())
        if key not in self._constants:
            self._constants[key] = Tensor(self, name or f"constant{len(self._constants)}")
            self._proto.initializer.append(numpy_helper.from_array(array, self._constants[key].name))
        return self._constants[key]

    def input(self, name: str, dtype: DTypeLike, shape: Shape) -> Tensor:
        self._proto.input.append(_declare(name, dtype, shape))
        return Tensor(self, name)

    def output(self, name: str, tensor: Tensor, dtype: DTypeLike, shape: Shape) -> None:
        self._proto.output.append(_declare(name, dtype, shape))
        self._public_names[tensor.name] = name

    def cut_point(self, name: str, tensor: Tensor, dtype: DTypeLike, shape: Shape) -> Tensor:
        """Name an inner tensor, at which `graypoint.modelfile.cut` may cut."""
        self._proto.value_info.append(_declare(name, dtype, shape))
        self._public_names[tensor.name] = name
        return tensor

    def finish(self, metadata: dict[str, str]) -> onnx.ModelProto:
        for node in self._proto.node:
            for names in (node.input, node.output):
                names[:] = [self._public_names.get(each, each) for each in names]
        model = helper.make_model(
            self._proto, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=8, producer_name="graypoint"
        )
        helper.set_model_props(model, metadata)
        onnx.checker.check_model(model, full_check=True)
        return model


def _declare(name: str, dtype: DTypeLike, shape: Shape) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(np.dtype(dtype)), shape)
