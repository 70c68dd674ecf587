"""The steps that build the shipped refiner. `build_model.py` runs them."""
