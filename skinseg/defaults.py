"""Default settings. Light to import, so that `--help` can show them."""

MAX_MEGAPIXELS = 300.0
REDACTION_STYLES = ("blur", "pixelate", "fill")
PARTS = ("face", "hands", "body")
DEVICES = ("cpu", "gpu")
DETAILS = ("low", "auto", "high")

# The paper's model and search.
P, GAMMA, ETA_SKIN, ETA_NON_SKIN = 0.05, 0.7, 0.2, 0.1
FIT_PIXELS = 10_000  # a class
VALIDATION_PIXELS = 100_000
BETA = 2.0
P_GRID, GAMMA_GRID, ETA_GRID = "0:0.2:0.05", "0.1:2:0.05", "0.1:1:0.1"
