"""Dynamic time warping: step patterns, local distances, and the search through templates."""
