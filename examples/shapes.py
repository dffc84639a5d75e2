"""Can topology classify my shapes?

    python examples/shapes.py

The shapes are made up: noisy spheres, tori and figures of eight, each stretched and turned at
random. For your own, replace `clouds` with a list of arrays and `labels` with their classes.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.transform import Rotation
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from doryben.sklearn import RipsPersistence

KINDS = ["sphere", "torus", "eight"]
random = np.random.default_rng(0)


def sample(kind, count=120):
    u, v = random.uniform(0, 2 * np.pi, (2, count))
    if kind == "sphere":
        points = random.normal(size=(3, count))
        points /= np.linalg.norm(points, axis=0)
    elif kind == "torus":
        reach = 0.8 + 0.25 * np.cos(v)
        points = np.array([reach * np.cos(u), reach * np.sin(u), 0.25 * np.sin(v)])
    else:
        points = np.array([1.2 * np.sin(u), 0.6 * np.sin(2 * u), 0 * u])
    points = points.T * random.uniform(0.8, 1.2, 3) + random.normal(0, 0.05, (count, 3))
    return Rotation.from_quat(random.normal(size=4)).apply(points)


def longest_bars(diagrams_of_clouds):
    """For each cloud, the lengths of its two longest loops and then of its two longest voids."""

    def two_longest(bars):
        return np.sort([0, 0, *(bars[:, 1] - bars[:, 0])])[:-3:-1]

    return np.array([np.concatenate([*map(two_longest, each)]) for each in diagrams_of_clouds])


labels = np.repeat(KINDS, 20)
clouds = [sample(kind) for kind in labels]

# These two steps learn nothing, so they can run once, before the clouds are split.
describe = make_pipeline(RipsPersistence((1, 2), n_jobs=-1), FunctionTransformer(longest_bars))
features = describe.fit_transform(clouds)
scores = cross_val_score(make_pipeline(StandardScaler(), LogisticRegression()), features, labels)
print(f"Accuracy on clouds that the model has not seen: {scores.mean():.0%}")

figure, panel = plt.subplots(figsize=(5, 3.6), layout="constrained")
for kind, marker in zip(KINDS, "os^", strict=True):
    panel.plot(*features[labels == kind][:, [1, 2]].T, marker, label=kind)
panel.set(xlabel="length of the second-longest loop", ylabel="length of the longest void")
panel.set_title("Each mark is one cloud")
panel.legend()
figure.savefig("shapes.png")
