"""Our solver, which searches assignment and powers together. See docs/method/joint.md.

Each module builds on those before it: `problem`, `formulas`, `moves`, `annealing`,
`power_control`, `local_search` and `solver`.
"""
