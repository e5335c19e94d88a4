"""Token-passing Viterbi search."""
