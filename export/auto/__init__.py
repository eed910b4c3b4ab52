"""What `caution: auto` adds around a model, as ONNX nodes: EXIF, the scene, dives, and whether a change shows."""
