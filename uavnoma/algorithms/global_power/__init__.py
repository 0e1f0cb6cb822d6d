"""Globally optimal power control, for scenarios that leave no choice of assignment.

docs/method/global-power.md has the proofs. solver.py is the way in.
"""
