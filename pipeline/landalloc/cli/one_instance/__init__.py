"""The commands that work on one instance, from the survey to the draw."""
