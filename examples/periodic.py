"""Is my signal periodic?

    python examples/periodic.py [FILE WINDOW]

FILE holds one sample on each line, and WINDOW is about as many samples as one period should take.
Without them, two signals are made up: a noisy pulse that repeats, and one that only wanders.

Each window of the signal is a point. A signal that repeats comes back to the same windows, so its
points form a loop, whatever the shape of its wave.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import doryben

if len(sys.argv) > 1:
    file, window = sys.argv[1], int(sys.argv[2])
    signals = {file: np.loadtxt(file)}
else:
    random, window = np.random.default_rng(0), 40
    pulse = np.exp(np.sin(np.arange(600) * 2 * np.pi / 43)) + random.normal(0, 0.3, 600)
    signals = {"pulse": pulse, "random walk": random.normal(size=600).cumsum()}

figure = plt.figure(figsize=(8, 2.2 * len(signals)), layout="constrained")
panels = figure.subplots(len(signals), 2, width_ratios=[3, 1], squeeze=False)
for (name, signal), (wave, cloud) in zip(signals.items(), panels, strict=True):
    # Centre and scale each window, so that neither its level nor its loudness counts.
    points = sliding_window_view(signal, window)
    points = points - points.mean(axis=1, keepdims=True)
    points /= np.linalg.norm(points, axis=1, keepdims=True).clip(1e-300)

    # A perfect circle of radius 1 has a bar of length √3, so it would score 1.
    bars = doryben.persistence(points)[1]
    score = np.max(bars[:, 1] - bars[:, 0], initial=0) / np.sqrt(3)
    print(f"{name}: score {score:.2f}")

    principal_axes = np.linalg.svd(points, full_matrices=False).Vh[:2]
    wave.plot(signal, linewidth=0.8)
    wave.set_title(f"{name}: score {score:.2f}")
    cloud.plot(*(principal_axes @ points.T), ".", markersize=2)
    cloud.set(title="its windows", aspect="equal", xticks=[], yticks=[])
figure.savefig("periodic.png")
