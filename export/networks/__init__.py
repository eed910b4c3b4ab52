"""The networks as ONNX nodes: those of today's models, and the one that files of model format 1 hold."""

__all__ = ["features", "format1", "judge", "learned", "pixel_weights"]
