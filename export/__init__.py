"""Building the ONNX graph and its variants."""

__all__ = ["authors", "graph", "parameters", "reference", "writing"]
