"""Recognises a string of phonemes, then matches it with a dictionary (Sakai and Nakagawa)."""
