"""Estimates one copula from uniforms. The families hand over a Model; nothing here imports them."""
