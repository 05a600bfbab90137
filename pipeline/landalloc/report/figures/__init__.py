"""The report's figures. `selection` chooses which ones a run gets."""
