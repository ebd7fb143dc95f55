"""The result folder's data files, their formats, and writing them safely. No JAX."""
