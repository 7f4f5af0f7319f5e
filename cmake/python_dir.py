"""Prints the folder for Python packages under a prefix, relative to it.

A folder that Python searches comes first: Debian's is not the one that sysconfig names.
"""

import os
import site
import sys
import sysconfig

prefix = sys.argv[1]
searched = (os.path.relpath(folder, prefix) for folder in site.getsitepackages())
usual = f"lib/python{sysconfig.get_python_version()}/site-packages"
print(next((folder for folder in searched if folder.startswith("lib")), usual))
