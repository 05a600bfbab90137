"""Buyers' answers in spreadsheets and rankings: their values, and their friends."""
