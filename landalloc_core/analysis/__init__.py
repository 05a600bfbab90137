"""What can be said of a mechanism: its bounds, its measured ratio, and audits."""
