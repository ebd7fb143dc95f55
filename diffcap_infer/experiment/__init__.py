"""What was measured and what is known, as plain data. No JAX."""
