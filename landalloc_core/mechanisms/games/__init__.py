"""A draw as a game of turns, which can be walked for its exact expectation or for lies."""
