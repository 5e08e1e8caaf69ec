"""Surrogates: fitting them, writing them as ONNX, running them live, and conditioning one on another."""
