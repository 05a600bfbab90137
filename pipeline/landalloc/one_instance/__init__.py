"""One instance at a time: a draw, a comparison, an audit and the survey."""
