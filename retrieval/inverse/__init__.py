"""Optimal estimation."""
