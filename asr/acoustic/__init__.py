"""The acoustic model: HMM topology, Gaussian mixtures and the state-tying trees."""
