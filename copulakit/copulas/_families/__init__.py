"""The Archimedean families. Their densities and CDFs are in csrc/simd/archimedean."""
