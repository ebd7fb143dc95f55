"""Results for people: sentences, figures, HTML and terminal text. No JAX."""
