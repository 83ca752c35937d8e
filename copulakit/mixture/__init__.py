"""Gaussian and Student-t mixture copula models."""
