"""Pictures of results, drawn with matplotlib (the ``plot`` extra).

A result's ``plot(ax=None)`` calls the function here that suits it, and returns the axes.
"""
