"""Pictures of results, drawn with matplotlib (the ``plot`` extra).

Nothing here is public: a result's ``plot(ax=None)`` calls what suits it, and returns the axes.
"""
