"""Coordinates around the model, samplers that know only a log density, and diagnostics."""
