"""Runs ``run()`` of every ``<name>_speed.py`` beside this file, or of those named."""

import argparse
import importlib
import platform
import re
from pathlib import Path

from gnuradio import gr, pas
from harness import print_header
from threadpoolctl import threadpool_limits


def processor() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return found[1] if found else platform.machine()


def main() -> None:
    known = sorted(p.stem.removesuffix("_speed") for p in Path(__file__).parent.glob("*_speed.py"))
    parser = argparse.ArgumentParser(prog="./dev bench")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"from {', '.join(known)}")
    parser.add_argument("--target", choices=pas.vector_targets(), help="force a vector target")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(known)}")
    if arguments.target:
        pas.set_vector_target(arguments.target)
    print(f"{processor()}, vector target {pas.vector_target()}, GNU Radio {gr.version()}\n")
    print_header()
    with threadpool_limits(1):
        for name in arguments.names or known:
            importlib.import_module(f"{name}_speed").run()


if __name__ == "__main__":
    main()
