"""Searching for the sequence of domains."""
