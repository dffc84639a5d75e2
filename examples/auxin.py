"""What did auxin change?

    python examples/auxin.py CONTROL TREATED [RESOLUTION]

CONTROL and TREATED are Hi-C maps of the same bins, and RESOLUTION is the size of a bin if the files
hold several. Auxin removes cohesin from cells that were engineered for it, and cohesin holds loops
of DNA together. So the treated map should have fewer loops and voids.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import doryben

if len(sys.argv) < 3:
    sys.exit(__doc__)
resolution = int(sys.argv[3]) if len(sys.argv) > 3 else None

# Two bins are close when they often touch: an edge's length is 1 over their balanced contacts.
THRESHOLD = 400
maps = {}
for name, file in zip(["control", "treated"], sys.argv[1:3], strict=True):
    contacts = doryben.load(file, resolution=resolution, threshold=THRESHOLD)
    maps[name] = doryben.persistence(contacts, max_dim=2)

scales = np.linspace(0, THRESHOLD, 401)
figure, panels = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
for dim, holes, panel in zip([1, 2], ["loops", "voids"], panels, strict=True):
    print(
        f"{holes}: {len(maps['control'][dim])} in control, {len(maps['treated'][dim])} in treated"
    )
    for (name, diagrams), style in zip(maps.items(), ["-", "--"], strict=True):
        # The Betti curve: at each scale, the bars that have been born less those that have died.
        births, deaths = np.sort(diagrams[dim], axis=0).T
        alive = births.searchsorted(scales, "right") - deaths.searchsorted(scales, "right")
        panel.plot(scales, alive, style, label=name)
    panel.set(xlabel="length", ylabel=f"{holes} alive")
    panel.locator_params(axis="y", integer=True)
    panel.legend()
figure.savefig("auxin.png")
