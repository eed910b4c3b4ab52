"""Works out, once and for all, whatever a graph of fixed shapes would compute from shapes and constants alone."""

import numpy as np
import onnx
from onnx import numpy_helper
from onnx.reference import ReferenceEvaluator


def with_constants_folded(model: onnx.ModelProto) -> onnx.ModelProto:
    """Each pass makes further shapes known. Converters for phones want every shape stated, so those are kept."""
    while True:
        del model.graph.value_info[:]
        model = onnx.shape_inference.infer_shapes(model, strict_mode=True)
        if not _fold(model):
            return model


def _fold(model: onnx.ModelProto) -> bool:
    graph = model.graph
    values = {each.name: numpy_helper.to_array(each) for each in graph.initializer}
    axes = {each.name: each.type.tensor_type.shape.dim for each in (*graph.input, *graph.value_info, *graph.output)}
    shapes = {
        name: [each.dim_value for each in dims]
        for name, dims in axes.items()
        if dims and all(each.dim_value for each in dims)
    }
    kept = []
    for node in graph.node:
        if node.op_type == "Shape" and node.input[0] in shapes:
            values[node.output[0]] = np.array(shapes[node.input[0]], np.int64)
        elif all(each in values for each in node.input):
            results = ReferenceEvaluator(node, opsets={"": model.opset_import[0].version}).run(
                None, {name: values[name] for name in node.input}
            )
            values |= dict(zip(node.output, map(np.asarray, results), strict=True))
        else:
            kept.append(node)
    has_changed = len(kept) < len(graph.node)
    used = dict.fromkeys(name for node in kept for name in node.input)
    del graph.node[:], graph.initializer[:]
    graph.node.extend(kept)
    graph.initializer.extend(numpy_helper.from_array(values[name], name) for name in used if name in values)
    return has_changed
