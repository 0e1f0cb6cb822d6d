"""What `joint` and the ceiling do when slots are time-shared. See docs/method/time-sharing.md.

The solver's modules each build on those before: `problem`, `goal`, `load`, `power_control`,
`turns`, `shares`, `search`, `admission`, `shortage` and `solver`. The ceiling's are `pricing`,
`cuts`, `multipliers` and `ceiling`.
"""
