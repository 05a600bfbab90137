"""The eight lotteries, compiled. `rules.py` states the same rules plainly."""
