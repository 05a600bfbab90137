"""From stored rows to tables."""
