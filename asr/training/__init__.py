"""Embedded Baum-Welch training and tree-based state tying."""
