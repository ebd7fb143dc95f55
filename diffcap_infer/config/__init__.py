"""Presets, TOML files and --set, read into a `Config`. No JAX."""
