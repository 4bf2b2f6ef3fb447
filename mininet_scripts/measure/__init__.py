"""Proving reservations with packets."""
