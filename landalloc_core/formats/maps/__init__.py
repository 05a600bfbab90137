"""Files that say which plots there are, and which of them share a border."""
