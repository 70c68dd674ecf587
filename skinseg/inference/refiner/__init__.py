"""The refiner: a network adds context, and each pixel is then decided at full resolution."""
