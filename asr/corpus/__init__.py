"""Utterances, and the layouts that corpora come in."""
