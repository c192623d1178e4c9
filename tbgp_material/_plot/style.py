"""What the panels share."""

from typing import Any

MEAN, GUESS, DATA, COVERED = "#1f5fa8", "#c8641e", "#222222", "#cfe3cf"
RINGS: dict[str, Any] = {"marker": "o", "ls": "", "ms": 4, "mfc": "none", "mew": 0.7, "color": DATA}
BAND, BAND_OF_A_TEST = "95% band of the material", "95% band of a new test"
CAPTION = (
    "Dark band: the material's true stress lies in it with 95% probability. Use it for design.\n"
    "Light band: a new test on a new specimen would, with its own errors. Compare data with it."
)
AXES = {
    "simple_shear": ("Amount of shear", "Shear stress"),
    "volumetric": ("Volume ratio", "Pressure"),
}


def few(n: int, most: int = 400) -> slice:
    return slice(None, None, n // most + 1)
