"""`landalloc query`: a user's SQL over runs, and its answer in each format."""
