"""Judge the output of a float implementation against the exact answer.

`comparison.py` is the way in. It hands a list of steps to `step_lists.py`, which draws on
`alignment.py` and `likely_causes.py`, and a list of points to `point_lists.py`, which draws on
`truth.py`. Both ways use `tolerance.py`, and end in a result from `outcome.py`.
"""
