"""Reads a kernel's slab log and replays it, for slabcheck and slabview.

reader.py -> replay.py         -> verdict.py  -> check.py: what is wrong
  events     moves in cache.py -> recorder.py -> view.py:  that and every move, as a web page

reader.py has parser.py for a line, and near_miss.py for one that does not parse. replay.py has
operation.py, dump.py and console.py for the rules, and grader.py for those of the course.
"""
