"""Growing a forest that classifies a scene's points."""

from collections.abc import Sequence

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from roofnet.scene.forest import Forest
from roofnet.scene.records import KINDS

from .config import ClassifierConfig
from .sites import LabelledSurvey


def fit_forest(surveys: Sequence[LabelledSurvey], config: ClassifierConfig) -> bytes:
    """Grow a random forest on the surveys' labelled points, and return it as the bytes of an .npz file."""
    values = np.concatenate([survey.values for survey in surveys])
    kinds = np.concatenate([survey.kinds for survey in surveys])
    learner = RandomForestClassifier(
        config.trees,
        max_depth=config.depth,
        min_samples_leaf=8,
        max_samples=0.3,
        n_jobs=-1,
        random_state=config.seed,
    )
    learner.fit(values, kinds)
    return _as_arrays(learner).as_bytes()


def _as_arrays(learner: RandomForestClassifier) -> Forest:
    """Copy the trees that scikit-learn has grown into one list of nodes."""
    trees = [estimator.tree_ for estimator in learner.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    features = np.concatenate([np.maximum(tree.feature, -1) for tree in trees])
    thresholds = np.concatenate([tree.threshold for tree in trees])
    rights = np.concatenate([tree.children_right + root for tree, root in zip(trees, roots, strict=True)])
    is_leaf = features < 0
    votes = np.zeros((len(features), len(KINDS)), np.uint8)
    votes[:, learner.classes_] = np.concatenate([255 * tree.value[:, 0] for tree in trees]) * is_leaf[:, None]
    return Forest(
        roots=roots.astype(np.int32),
        features=features.astype(np.int8),
        thresholds=thresholds.astype(np.float32),
        rights=rights.astype(np.int32),
        votes=votes,
    )
