"""Sentence embeddings of texts, made by an ONNX model."""
