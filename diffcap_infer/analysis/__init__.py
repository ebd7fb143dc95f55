"""Questions put to a posterior: verdicts, checks, comparisons and design."""
