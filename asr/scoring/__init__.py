"""Word error rate and its relatives."""
