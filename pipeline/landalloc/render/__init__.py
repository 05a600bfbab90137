"""Maps, narration and text tables, for reports and single draws alike."""
