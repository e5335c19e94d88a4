"""Compiles a word graph into a network of HMM states, in two steps: to phones, then to states.

Training and search use the same networks. For training, the word graph is one transcript.
"""
