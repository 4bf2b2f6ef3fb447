"""What a correct exchange obeys."""
