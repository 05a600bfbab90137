"""The mechanisms that promise each agent a utility first, and settle the plots last."""
