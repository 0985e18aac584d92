"""Training the forest that classifies a scene's points."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rich.progress import Progress
from rich.table import Table
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import f1_score

from roofnet.errors import InputError
from roofnet.io.config import read_config
from roofnet.io.crs import AS_DECLARED
from roofnet.io.files import atomic, check_output
from roofnet.io.points.classified import density_of
from roofnet.io.points.sources import find_files
from roofnet.io.points.tiles import open_tile
from roofnet.scene.features import Features, features_of
from roofnet.scene.forest import Forest
from roofnet.scene.records import BUILDING, GROUND, KINDS, OTHER, VEGETATION, joined
from roofnet.scene.window import forest_cell

from .config import ForestConfig

# Where a survey has no vegetation class, what stands this many metres high and is no building counts as one.
_TREE_HEIGHT = 2.5
# Points a square metre, in all the thinnings of a site to one low density.
_DRAWN = 2.5
_LARGEST_SITE = 30_000_000


@dataclass(frozen=True, eq=False)
class Site:
    name: str
    features: Features
    kinds: NDArray[np.uint8]
    thinned: "list[Site]"
    """The same site as poorer surveys would see it."""


@dataclass(frozen=True)
class ForestScores:
    """F1 by site and kind, each site by a forest that was trained on the others."""

    by_site: dict[str, dict[str, float]]

    def as_json(self) -> dict[str, object]:
        return {"f1": self.by_site}

    def as_table(self) -> Table:
        table = Table("F1, trained on the other sites", *KINDS, box=None)
        for name, scores in self.by_site.items():
            table.add_row(name, *(f"{scores[kind]:.3f}" for kind in KINDS))
        return table


def train_forest(path: Path, output: Path | None, progress: Progress, *, overwrite: bool) -> ForestScores:
    config = read_config(path, ForestConfig)
    output = output or path.parent / config.output
    check_output(output, overwrite=overwrite)
    sites = [
        _site(path.parent / name, config) for name in progress.track(config.sites, description="Reading")
    ]
    forest = _fit(sites, config)
    with atomic(output) as file:
        file.write(forest.as_bytes())
    scores = {}
    for site in progress.track(sites if len(sites) > 1 and config.score_sites else [], description="Scoring"):
        found = _fit([other for other in sites if other is not site], config).kinds(site.features)
        f1 = f1_score(site.kinds, found, labels=range(len(KINDS)), average=None, zero_division=0)
        scores[site.name] = dict(zip(KINDS, f1.round(4).tolist(), strict=True))
    return ForestScores(scores)


def _site(path: Path, config: ForestConfig) -> Site:
    tiles = [
        open_tile(file, AS_DECLARED) for file in find_files([path]) if file.suffix.lower() in (".las", ".laz")
    ]
    records = (
        joined(records for tile in tiles for records in tile.records())
        if sum(tile.count for tile in tiles) <= _LARGEST_SITE
        else None
    )
    if records is None:
        raise InputError(f"{path}: has over {_LARGEST_SITE} points; name smaller parts of it as sites")
    by_code = np.full(256, OTHER, np.uint8)
    for kind, codes in (
        (GROUND, config.ground_classes),
        (VEGETATION, config.vegetation_classes),
        (BUILDING, config.building_classes),
    ):
        by_code[list(codes)] = kind
    kinds = by_code[records["code"]]
    if not {GROUND, BUILDING} <= set(np.unique(kinds).tolist()):
        raise InputError(f"{path}: has no LAS points of the ground and building classes")
    full = density_of(records)
    features = features_of(records, forest_cell(full))
    if VEGETATION not in kinds:
        kinds[(kinds == OTHER) & (features.values[:, 0] > _TREE_HEIGHT)] = VEGETATION
    draws, thinned = np.random.default_rng(config.seed).random(len(records)) * full, []
    for density in (target for target in config.thinned_to if target < full / 2):
        # One thinning to a low density leaves little to learn from, so several are drawn.
        count = max(int(min(full, _DRAWN) / density), 1)
        for is_kept in (draws // density == draw for draw in range(count)):
            thinned.append(
                Site(path.name, features_of(records[is_kept], forest_cell(density)), kinds[is_kept], [])
            )
    # Photogrammetry and older files do not tell one return from another.
    records["echo"] = 0
    if full > 1:
        thinned.append(Site(path.name, features_of(records, forest_cell(full)), kinds, []))
    return Site(path.name, features, kinds, thinned)


def _fit(sites: Sequence[Site], config: ForestConfig) -> Forest:
    random = np.random.default_rng(config.seed)
    sites = [version for site in sites for version in (site, *site.thinned)]
    picks = [random.permutation(len(site.kinds))[: config.points_a_site] for site in sites]
    values = np.concatenate([site.features.values[rows] for site, rows in zip(sites, picks, strict=True)])
    kinds = np.concatenate([site.kinds[rows] for site, rows in zip(sites, picks, strict=True)])
    # Surveys differ in how much of the lowest layer they call ground, and a model needs all of it.
    is_fair = (kinds != OTHER) | (np.abs(values[:, 0]) > config.ground_layer)
    learner = RandomForestClassifier(
        config.trees,
        max_depth=config.depth,
        min_samples_leaf=8,
        max_samples=0.3,
        n_jobs=-1,
        random_state=config.seed,
    ).fit(values[is_fair], kinds[is_fair])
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
    )
