"""The mechanisms: their rules in plain Python, and a compiled kernel for the lotteries."""
