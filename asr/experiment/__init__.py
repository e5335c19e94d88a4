"""Recipes, and the runner that turns one into results, a report and a model."""
