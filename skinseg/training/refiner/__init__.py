"""Training the refiner. Needs the `refiner` extra."""
