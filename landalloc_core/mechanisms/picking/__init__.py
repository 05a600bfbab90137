"""The paper's picking orders: their rules in plain Python, and a compiled kernel."""
