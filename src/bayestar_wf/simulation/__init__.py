"""Simulated stars behind known clouds, and how well a map recovers them."""
