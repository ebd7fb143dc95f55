"""The parameter table, the observation terms, and the NumPyro model built from them."""
