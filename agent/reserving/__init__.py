"""Bandwidth and who has it: the ledger, holding and confirming, and a reservation's life at its source."""
