"""Started by its path, with two sockets: `python __main__.py CHANNEL LIFELINE`."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

PACKAGE = "_doryben_worker"


def main() -> None:
    """Import this folder under a name of its own, so that `doryben` stays the interpreter's."""
    folder = Path(__file__).resolve().parent
    sys.path[:] = [entry for entry in sys.path if Path(entry) != folder]
    spec = ModuleSpec(PACKAGE, loader=None)
    spec.submodule_search_locations = [str(folder)]
    sys.modules[PACKAGE] = module_from_spec(spec)

    channel, lifeline = map(int, sys.argv[1:])
    import_module(f"{PACKAGE}.guardian").fork_worker(channel, lifeline)
    import_module(f"{PACKAGE}.serving").serve(channel)


if __name__ == "__main__":
    main()
