"""What is behind the `calibrated` estimator. `docs/real-drives.md` describes the method.

===============  =======================================================================
`cell_features`  What the tables of cells say about a window
`route_map`      Earlier drives, indexed by place and by cell
`particles`      The particle filter that follows a UE along those drives
`follower`       One UE's filter, which is told events and can be read at any time
`evidence`       All that is known about a window, from these and other sources
`blend`          From that evidence to a speed and its interval
===============  =======================================================================
"""
