"""Columns of CO2 and CH4 from reflected sunlight."""
