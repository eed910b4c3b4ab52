"""Tensors with NumPy's operators, so that a graph is written as its formula. Each operation adds one ONNX node.

onnxscript compiles the source of a function, and so cannot branch on a model's settings as plain Python does.
Only ONNX's protobuf classes are used, so the runtime builds graphs too without waiting for `import onnx`.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from graypoint.engine.modelfile import schema

if TYPE_CHECKING:
    import onnx

OPSET = 17
_TYPES = {"float32": 1, "uint8": 2, "int8": 3, "uint16": 4, "int32": 6, "int64": 7}
_FLOAT = 1
_INTEGER = 2
_INTEGERS = 7
_MOST_SLICES = 3
_MOST_NAMED = 4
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

    def __rmatmul__(self, other: Operand) -> "Tensor":
        return op("MatMul", other, self)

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
        if not self.graph.avoids_gather or isinstance(indices, Tensor) or np.ndim(indices) != 1:
            return op("Gather", self, indices, axis=axis)
        places = np.asarray(indices).tolist()
        step = places[1] - places[0] if len(places) > 1 else 1
        if step > 0 and places == [*range(places[0], places[-1] + 1, step)]:
            return self.slice(places[0], places[-1] + 1, axis, step)
        if len(places) <= _MOST_SLICES:
            return concat([self.slice(each, each + 1, axis) for each in places], axis)
        return op("Gather", self, indices, axis=axis)

    def slice(self, start: int, end: int, axis: int, step: int = 1) -> "Tensor":
        return op("Slice", self, [start], [end], [axis], [step])

    def split(self, parts: int, axis: int) -> list["Tensor"]:
        return self.graph.node("Split", [self], {"axis": axis}, parts)

    def astype(self, dtype: DTypeLike) -> "Tensor":
        return op("Cast", self, to=_TYPES[np.dtype(dtype).name])

    def clip(self, low: float, high: float) -> "Tensor":
        return op("Clip", self, float(low), float(high))

    def sum(self, axis: int, keepdims: bool = True) -> "Tensor":
        return op("ReduceSum", self, [axis], keepdims=keepdims)

    def mean(self, *axes: int, keepdims: bool = True) -> "Tensor":
        return op("ReduceMean", self, axes=axes, keepdims=keepdims)

    def max(self, *axes: int, keepdims: bool = True) -> "Tensor":
        return op("ReduceMax", self, axes=axes, **({} if keepdims else {"keepdims": 0}))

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

    def __init__(self, avoids_gather: bool = False) -> None:
        """Converters for phones lose track of the axes at a Gather, and take a Slice."""
        self._proto = schema().GraphProto(name="graypoint")
        self._scope = ""
        self.avoids_gather = avoids_gather
        self._constants: dict[tuple[object, ...], Tensor] = {}
        self._public_names: dict[str, str] = {}

    @contextmanager
    def scope(self, name: str) -> Iterator[None]:
        """The nodes made meanwhile are called name/Kind, which viewers such as Netron let one search for."""
        outer = self._scope
        self._scope = name
        try:
            yield
        finally:
            self._scope = outer

    def node(
        self, kind: str, operands: Sequence[Operand], attributes: dict[str, Any], outputs: int = 1
    ) -> list[Tensor]:
        inputs = [(each if isinstance(each, Tensor) else self.constant(each)).name for each in operands]
        name = f"{kind}{len(self._proto.node)}"
        names = [name, *(f"{name}.{part}" for part in range(1, outputs))]
        node = self._proto.node.add(op_type=kind, input=inputs, output=names, name=f"{self._scope}/{name}")
        for key, value in attributes.items():
            if isinstance(value, int):
                node.attribute.add(name=key, type=_INTEGER, i=int(value))
            elif isinstance(value, float):
                node.attribute.add(name=key, type=_FLOAT, f=value)
            else:
                node.attribute.add(name=key, type=_INTEGERS, ints=value)
        return [Tensor(self, each) for each in names]

    def constant(self, value: ArrayLike, name: str = "") -> Tensor:
        """Floats are stored as float32, and integers but int8 as int64. Equal constants of one name are stored once."""
        array = np.asarray(value)
        if array.dtype != np.int8:
            array = array.astype({"f": "<f4", "i": "<i8"}.get(array.dtype.kind, array.dtype))
        data = array.tobytes()
        key = (name, array.dtype.name, array.shape, data)
        if key not in self._constants:
            self._constants[key] = Tensor(self, name or self._name_for(array))
            kind = _TYPES[array.dtype.name]
            self._proto.initializer.add(name=self._constants[key].name, data_type=kind, dims=array.shape, raw_data=data)
        return self._constants[key]

    def _name_for(self, array: Any) -> str:
        """A few numbers are called by their values, so that a viewer shows the formula."""
        numbers = ",".join(f"{each:.4g}" for each in array.ravel()[:_MOST_NAMED].tolist())
        name = numbers if array.ndim == 0 else f"[{numbers}]"
        is_taken = any(each.name == name for each in self._constants.values())
        return f"{self._scope or 'constant'}_{len(self._constants)}" if is_taken or array.size > _MOST_NAMED else name

    def input(self, name: str, dtype: DTypeLike, shape: Shape) -> Tensor:
        _declare(self._proto.input.add(name=name), dtype, shape)
        return Tensor(self, name)

    def optional_input(self, name: str, default: ArrayLike, shape: Shape | None = None) -> Tensor:
        """An input that is also an initializer, which is how ONNX gives a default."""
        self.constant(default, name)
        return self.input(name, np.float32, shape or np.shape(default))

    def output(self, name: str, tensor: Tensor, dtype: DTypeLike, shape: Shape) -> None:
        _declare(self._proto.output.add(name=name), dtype, shape)
        self._public_names[tensor.name] = name

    def cut_point(self, name: str, tensor: Tensor, dtype: DTypeLike, shape: Shape) -> Tensor:
        """Name an inner tensor, at which `graypoint.engine.modelfile.cut` may cut."""
        _declare(self._proto.value_info.add(name=name), dtype, shape)
        self._public_names[tensor.name] = name
        return tensor

    def finish(self, metadata: dict[str, str]) -> "onnx.ModelProto":
        for node in self._proto.node:
            for names in (node.input, node.output):
                names[:] = [self._public_names.get(each, each) for each in names]
        model: onnx.ModelProto = schema().ModelProto(graph=self._proto, ir_version=8, producer_name="graypoint")
        model.opset_import.add(domain="", version=OPSET)
        for key, value in metadata.items():
            model.metadata_props.add(key=key, value=value)
        return model


def _declare(value: "onnx.ValueInfoProto", dtype: DTypeLike, shape: Shape) -> None:
    value.type.tensor_type.elem_type = _TYPES[np.dtype(dtype).name]
    for size in shape:
        axis = value.type.tensor_type.shape.dim.add()
        if isinstance(size, str):
            axis.dim_param = size
        elif size is not None:
            axis.dim_value = size
