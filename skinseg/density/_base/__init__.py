"""What the estimators and the fitter share: compositions, Dirichlet densities, conventions."""
