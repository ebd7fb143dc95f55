"""The order of work: intake, one fit, batches, resuming and the result folder."""
