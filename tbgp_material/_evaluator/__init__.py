"""Evaluate a law: kinematics, the sum of its terms, and its doubt. It knows no basis."""
