"""The recipe of the model that gives skin to its owner: outlines of each person, then the fit."""
