"""Growing a forest that classifies a scene's points."""

from collections.abc import Sequence

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from roofnet.scene.forest import Forest
from roofnet.scene.records import KINDS

from .config import ClassifierConfig
from .sites import Sample


def fit_forest(samples: Sequence[Sample], config: ClassifierConfig) -> bytes:
    """As an .npz file."""
    values = np.concatenate([sample.values for sample in samples])
    kinds = np.concatenate([sample.kinds for sample in samples])
    learner = RandomForestClassifier(
        config.trees,
        max_depth=config.depth,
        min_samples_leaf=8,
        max_samples=0.3,
        n_jobs=-1,
        random_state=config.seed,
    ).fit(values, kinds)
    trees = [estimator.tree_ for estimator in learner.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    features = np.concatenate([np.maximum(tree.feature, -1) for tree in trees])
    votes = np.zeros((len(features), len(KINDS)), np.uint8)
    votes[:, learner.classes_] = (
        np.concatenate([255 * tree.value[:, 0] for tree in trees]) * (features < 0)[:, None]
    )
    return Forest(
        roots.astype(np.int32),
        features.astype(np.int8),
        np.concatenate([tree.threshold for tree in trees]).astype(np.float32),
        np.concatenate([tree.children_right + root for tree, root in zip(trees, roots, strict=True)]).astype(
            np.int32
        ),
        votes,
    ).as_bytes()
