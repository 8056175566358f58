"""Warnings, assumptions and repairs as typed notes, and the sentences that are made from them."""
