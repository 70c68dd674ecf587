"""Density estimators on the simplex, for any number of parts."""
