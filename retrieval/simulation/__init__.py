"""Spectra from a stated atmosphere."""
