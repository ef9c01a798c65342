"""Reads a kernel's slab log and replays it, for slabcheck and slabview.

text.py -> parser.py -> replay.py (+ dump.py) -> check.py: the first broken rule
  lines      events      moves in cache.py    -> view.py:  every move, as a web page
"""
