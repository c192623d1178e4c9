"""Evaluate a law: kinematics, the sum of its terms, and its uncertainty. It knows no basis."""
