"""Profiles of CO2 from thermal emission."""
