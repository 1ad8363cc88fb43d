"""Merwaday and Güvenç's figures and stated numbers, regenerated (arXiv:1506.08248).

An experiment is a function from a `Lab` to a `Finding`: one figure, its data, and the claims that
it tests. To add one, list it in `reproduction.EXPERIMENTS`.

- `distributions.py`: the law of the count and its two fits (Figs. 2, 3, 5, 18 and 19).
- `bounds.py`: the Cramér-Rao bounds (Figs. 6 to 8).
- `states.py`: mobility state detection (Figs. 4 and 9 to 11).
- `variations.py`: other movement and other layouts (Figs. 12, 14 and 16).
- `trips.py`: single layouts and trips (Figs. 1, 13 and 15).

As in the paper, v is the speed, T the window, λ the density of sites, and h a count of handovers.
"""
