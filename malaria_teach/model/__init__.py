"""Typed text becomes expressions, and expressions become a Model."""
