"""`python -m geokern` is the program, for where its folder is not on the PATH."""

import os
import subprocess
import sys

from ._program import program

line = [program(), *sys.argv[1:]]
if os.name == "nt":  # there, exec returns to the shell at once
    sys.exit(subprocess.call(line))
os.execv(line[0], line)
