"""Where are the holes in my data?

    python examples/holes.py [FILE]

FILE holds a point on each row. Without it, the points are made up: a slice with three holes.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import doryben

if len(sys.argv) > 1:
    points = doryben.load(sys.argv[1], kind="points").data
else:
    points = np.random.default_rng(0).uniform(0, 10, (3000, 2))
    for centre, radius in [((3, 3), 2.0), ((7.5, 7), 1.5), ((2.5, 8), 1.0)]:
        points = points[np.linalg.norm(points - centre, axis=1) > radius]

found = doryben.persistence(points, cycles=10)
bars = found[1]
if not len(bars):
    sys.exit("These points have no loop at any scale.")

# Gaps in the sampling make many short bars. Keep the bars before the sharpest drop in length.
lengths = bars[:, 1] - bars[:, 0]
longest = np.argsort(-lengths)[:10]
ranked = np.append(lengths[longest], lengths[longest[-1]] if len(bars) > 10 else 0)
holes = longest[: np.argmax(ranked[:-1] / ranked[1:].clip(ranked[0] / 10)) + 1]

figure, (cloud, diagram) = plt.subplots(1, 2, figsize=(8, 3.8), layout="constrained")
cloud.plot(*points[:, :2].T, ".", color="silver", markersize=3)
diagram.plot(*bars.T, ".", color="silver")
for k in holes:
    rows = found.cycles[1][k].paths()[0]
    birth, death = bars[k]
    centre = points[rows].mean(axis=0).round(1)
    print(f"A hole near {centre}, from {birth:.2f} to {death:.2f}, ringed by {len(rows)} points")
    (line,) = cloud.plot(*points[[*rows, rows[0]], :2].T)
    diagram.plot(birth, death, "o", color=line.get_color())

cloud.set(title="The holes, on the first two coordinates", aspect="equal")
diagram.axline((0, 0), slope=1, color="grey", linewidth=0.7)
diagram.set(title="Their bars", xlabel="birth", ylabel="death")
figure.savefig("holes.png")
