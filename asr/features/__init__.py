"""From samples to normalised 39-dimensional MFCC vectors."""
