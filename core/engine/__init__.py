"""ONNX underneath: model files, graphs written as formulas, and onnxruntime's sessions and tiles."""

__all__ = ["modelfile", "sessions", "tensors", "threads", "tiles"]
