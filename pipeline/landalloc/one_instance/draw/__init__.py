"""The public draw: its result, its page, and the lottery that can be published before it."""
