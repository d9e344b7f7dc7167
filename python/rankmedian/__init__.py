"""Predict how someone ranks a set of items, and explain why."""
