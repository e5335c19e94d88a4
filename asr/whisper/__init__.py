"""Fetches Whisper (Radford et al. 2023), converts it, and runs it in ONNX Runtime."""
