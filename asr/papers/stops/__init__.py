"""Stop consonants from formant transitions, silent interval and voice onset time (Tang, 1981)."""
