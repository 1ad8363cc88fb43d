"""From a run's tables to the numbers of `summary.json`.

`declarations.py` says what each score is. `accumulator.py` reduces each part of a run to sums,
`metrics.py` turns the sums into scores with the intervals of `intervals.py`, and `caveats.py` says
where a score should not be trusted.
"""
