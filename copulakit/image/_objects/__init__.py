"""Splits one class of pixels into separate objects, and measures them."""
