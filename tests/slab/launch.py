"""usage: launch.py PROGRAM [ARGUMENT...]

Runs a program without address randomisation, where the system allows that. The sanitizers of
GCC 12 and 13 cannot start under as much of it as newer kernels apply.
"""
import ctypes
import os
import sys

ADDR_NO_RANDOMIZE = 0x0040000

if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    ctypes.CDLL(None).personality(ADDR_NO_RANDOMIZE)
    os.execv(sys.argv[1], sys.argv[1:])
