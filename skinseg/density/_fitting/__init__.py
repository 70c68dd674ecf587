"""The parts of the fitter. `cnmm.fit_mixture` is the place to start reading."""
