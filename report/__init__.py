"""Results as pictures and pages. It takes plain JSON, and knows nothing of how that was made."""
