"""Language models and grammars, and the word graphs that the search makes of them."""
