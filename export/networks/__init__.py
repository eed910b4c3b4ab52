"""The learned estimators as ONNX nodes: today's, and the one that files of model format 1 hold."""

__all__ = ["features", "format1", "learned"]
