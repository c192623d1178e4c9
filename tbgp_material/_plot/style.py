"""What the panels share."""

from typing import Any

MEAN, GUESS, DATA, COVERED = "#1f5fa8", "#c8641e", "#222222", "#cfe3cf"
RINGS: dict[str, Any] = {"marker": "o", "ls": "", "ms": 4, "mfc": "none", "mew": 0.7, "color": DATA}
BAND = 1.96
AXES = {
    "simple_shear": ("Amount of shear", "Shear stress"),
    "volumetric": ("Volume ratio", "Pressure"),
}


def few(n: int, most: int = 400) -> slice:
    return slice(None, None, n // most + 1)
