"""Small data files. In most, the uniaxial curve to be found is X and P."""

import numpy as np

import tbgp_material as tbgp

X = np.array([1.0, 1.25, 1.5, 2.0, 2.5, 3.0])
P = np.array([0.0, 0.24, 0.42, 0.7, 0.94, 1.16])
E = X - 1
SIZES = {"area": 5, "length": 20}


def table(header, *columns, separator=",", form="{:.12g}"):
    rows = (
        separator.join(v if isinstance(v, str) else form.format(v) for v in row)
        for row in zip(*columns or (X, P), strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


def tensor_table(**tensors):
    header = ",".join(f"{name}{i}{j}" for name in tensors for i in "123" for j in "123")
    return table(header, *np.hstack([T.reshape(-1, 9) for T in tensors.values()]).T)


CLEAN = table("stretch,nominal_stress")
RELAXING = P[-1] * (0.6 + 0.4 * 0.5 ** np.arange(1, 9))
F = np.eye(3) + 0.15 * np.random.default_rng(0).normal(size=(5, 3, 3))
SIGMA = tbgp.NeoHooke().cauchy_stress(F @ F.mT)
PIOLA = np.linalg.det(F)[:, None, None] * SIGMA @ np.linalg.inv(F).mT
S = np.linalg.solve(F, PIOLA)

TENSION = table("*UNIAXIAL TEST DATA", P, E)
DYNA = "*KEYWORD\n*DEFINE_CURVE\n$ lcid\n         7         0      0.01       0.0\n" + "".join(
    f"{100 * e:20.6f}{p:20.6f}\n" for e, p in zip(E, P, strict=True)
)
DECKS = [
    f"*MATERIAL, NAME=A\n*HYPERFOAM, POISSON=0.2\n{TENSION}*INCLUDE, INPUT=a\n",
    "*LOW DENSITY FOAM, LATERAL STRAIN DATA=YES\n"
    + table("*UNIAXIAL TEST DATA, DIRECTION=COMPRESSION", P, E / 3, E / 9, 0 * E),
    DYNA,
]

# Each has its content, its options, its cause, and which suggested flag to take at each refusal.
REFUSED = {
    "no headings": (table("", P, X, separator=" "), {}, "no headings", [0]),
    "foreign headings": (
        table("Zeit (s);Weg (mm);Kraft (N)", X, 20 * E, 5 * P, separator=";"),
        SIZES,
        "do not name",
        [0],
    ),
    "a foreign block": (CLEAN + table("Dehnung,Spannung", E, 2 * P), {}, "line 8", [0]),
    "percent": (table("strain,stress", 100 * E, P), {}, "percent", [0]),
    "stretch called strain": (table("strain,stress"), {}, "may be a stretch", [0]),
    "strain called stretch": (table("stretch,stress", E + 1e-12, P), {}, "may be a strain", [0]),
    "position": (table("position,force", 50 + 20 * E, 5 * P), SIZES, "not zeroed", [0]),
    "gap": (table("position,force", 20 * X, 5 * P), SIZES, "is a gap", [1]),
    "tare": (table("stretch,stress", X, P - 3), {}, "acts against", [0]),
    "sign": (table("stretch,stress", X, -P), {}, "acts against", [0]),
    "hold": (table("stretch,stress", [*X, *[3] * 8], [*P, *RELAXING]), {}, "relaxes.*hold", [0]),
    "two channels": (table("stretch,Normal stress,Stress", X, P, P / 2), {}, "nothing shows", [0]),
    "a fitted curve": (
        table("strain,stress,strain,stress fit", E, P, E, 1.01 * P),
        {},
        "nothing shows",
        [0],
    ),
    "another stress": (
        table("stretch,nominal stress,stress", X, P, 1.2 * P),
        {},
        "looks like",
        [0],
    ),
    "a nameless load": (table("stretch,stress,B", X, P, 1.1 * P), {}, "'B' looks like", [0]),
    "a stress unit": (table("stretch,stress,Quer (kPa)", X, P, 99 * P), {}, "looks like", [0]),
    "a lone shear stress": (table("stretch,stress,tau", X, P, P / 3), {}, "looks like", [0]),
    "two travels": (
        table("Extension,Load,Strain1\nmm,N,mm", 33 * E, 5 * P, 20 * E),
        SIZES,
        "unclear which",
        [1],
    ),
    "true or nominal": (table("true strain,stress", np.log(X), P * X), {}, "true or nominal", [0]),
    "second or nominal": (table("Green strain,stress", (X**2 - 1) / 2, P), {}, "second Piola", [1]),
    "unknown unit": (table("stretch,stress (10^3 Pa)", X, 1e3 * P), {}, "known unit", [0]),
    "a unit on one table": (
        table("Uniaxial\nstretch,stress (kPa)", X, 1e3 * P)
        + table("Specimen 2\nstretch,stress", X, 1e3 * P),
        {},
        "states no unit",
        [0],
    ),
    "a slip of a thousand": (
        table("stretch,stress 1,stress 2", X, P, 1e3 * P),
        {},
        "factor of 1e\\+03",
        [0],
    ),
    "a damaged row": (CLEAN.replace("2,0.7", "1.7,#DIV/0!\n2,0.7"), {}, "line 5", [0]),
    "a summary": (table("t,stretch,stress", X, X, P) + "Mean,2,0.5", {}, "summary", [0]),
    "one column more": (table("stretch,stress", X, P, X), {}, "3 columns", [0]),
    "an unknown mode": (table("type,stretch,stress", ["dry"] * 6, X, P), {}, "unknown mode", [0]),
    "two materials": (
        f"*MATERIAL, NAME=A\n{table('*PLANAR TEST DATA', P, E)}*MATERIAL, NAME=B\n{TENSION}",
        {},
        "2 materials",
        [1],
    ),
    "a missing include": (f"{TENSION}*INCLUDE, INPUT=gone.inp", {}, "gone.inp.*missing", [0]),
    "a misspelt keyword": (TENSION + table("*BIAXAL TEST DATA", P, E), {}, "BIAXAL", [0]),
    "temperatures": (
        "*HYPERELASTIC, MARLOW\n"
        + table("*UNIAXIAL TEST DATA", [*P, *P], [*E, *E], [""] * 12, [20] * 6 + [80] * 6),
        {},
        "several temperatures",
        [0],
    ),
    "a preamble of numbers": (
        "Name,Speed,Limit,Start\nA,10,1,0\n"
        + table("Zeit (s),Weg (mm),Kraft (N)", X, 20 * E, 5 * P),
        SIZES,
        "do not name",
        [0],
    ),
    "a force that is negative": (
        table("travel,force", 20 * E, -5 * P),
        SIZES,
        "acts against",
        [-1],
    ),
    "curves": (DYNA.replace(" 7 ", " 3 ") + DYNA, {}, "curves 3, 7", [0, 0]),
}
