"""GMCM, SMCM and model selection: scikit-learn classes over the engine in `mixture`."""
