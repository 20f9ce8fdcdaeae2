"""Radiative transfer, from optical properties to what an instrument sees."""
