"""A law at the quadrature points: its kinematics, its stored values and its UFL forms."""
