"""The default scheme, which is exact over all domain sequences."""
