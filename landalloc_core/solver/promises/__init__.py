"""The most that an agent can get while earlier promises are kept. Start at `questions`."""
