"""Our solver, which searches assignment and powers together. See docs/method/joint.md.

That page lists the modules in the order in which they build on each other. `solver` is the way in.
"""
