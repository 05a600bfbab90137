"""One run from start to end: the plan, what is missing, resuming and the manifest."""
