"""Building the ONNX graph and its variants."""
