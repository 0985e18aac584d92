"""Training the classifier of a scene's points: a network for an .onnx file, and otherwise a forest."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from rich.progress import Progress
from rich.table import Table
from sklearn.metrics import f1_score

from roofnet.errors import InputError
from roofnet.io.config import read_config
from roofnet.io.files import atomic, check_output, reading
from roofnet.scene.classifier import SHIPPED_CLASSIFIER, Classifier, parse_classifier
from roofnet.scene.network import PointNetwork
from roofnet.scene.records import KINDS

from .config import ClassifierConfig
from .forest import fit_forest
from .sites import LabelledSurvey, Site, read_city_model, read_site, simulate_survey


@dataclass(frozen=True)
class ClassifierScores:
    """How well each site is classified by a classifier that was trained on the others."""

    by_site: dict[str, dict[str, float]]
    """The F1 score, by the name of the site and then by the kind of point."""

    def as_json(self) -> dict[str, object]:
        """Return the scores as plain values that can be written as JSON."""
        return {"f1": self.by_site}

    def as_table(self) -> Table:
        """Return the scores as a table for the terminal, with a row for each site."""
        table = Table("F1, trained on the other sites", *KINDS, box=None)
        for name, scores in self.by_site.items():
            table.add_row(name, *(f"{scores[kind]:.3f}" for kind in KINDS))
        return table


def train_classifier(
    path: Path, output: Path | None, progress: Progress, *, overwrite: bool
) -> ClassifierScores:
    """Train a point classifier as the training file at `path` says, write it, and return its scores.

    `output` replaces the file that the training file names. To score a site, another classifier is trained
    without it, so there are no scores if there is only one site.
    """
    config = read_config(path, ClassifierConfig)
    if output is None:
        output = path.parent / config.output
    check_output(output, overwrite=overwrite)
    start = _read_start(path.parent, config, output)
    site_names = progress.track(config.sites, description="Reading")
    sites = [read_site(path.parent / name, config) for name in site_names]
    models = [read_city_model(path.parent / name, config.left_out) for name in config.city_models]
    numbers = progress.track(range(config.towns), description="Simulating")
    towns = [simulate_survey(models, config, number) for number in numbers]

    trained = _fit(sites, towns, config, output, start)
    with atomic(output) as file:
        file.write(trained)

    scores = {}
    scored_sites = sites if len(sites) > 1 and config.score_sites else []
    for site in progress.track(scored_sites, description="Scoring"):
        others = [other for other in sites if other is not site]
        classifier = parse_classifier(_fit(others, towns, config, output, start), output.name)
        scores[site.name] = _score_site(classifier, site)
    return ClassifierScores(scores)


def _read_start(folder: Path, config: ClassifierConfig, output: Path) -> bytes | None:
    """Return the bytes of the network that training goes on from, or None if it starts afresh."""
    if config.start is None:
        return None
    if output.suffix.lower() != ".onnx":
        raise InputError(f"{output}: only a network can go on from `start`, and its file ends in .onnx")
    if config.start == "shipped":
        return (files("roofnet.models") / SHIPPED_CLASSIFIER).read_bytes()
    path = folder / config.start
    with reading(path):
        exported = path.read_bytes()
    PointNetwork(exported, str(path))  # This names the fault of a file that is no point classifier.
    return exported


def _fit(
    sites: Sequence[Site],
    towns: list[LabelledSurvey],
    config: ClassifierConfig,
    output: Path,
    start: bytes | None,
) -> bytes:
    """Return the bytes of a trained network if `output` is an .onnx file, and otherwise those of a forest."""
    if output.suffix.lower() != ".onnx":
        real = [survey for site in sites for survey in site.surveys]
        return fit_forest([*real, *towns], config)
    # A forest needs no torch, which is slow to import.
    from .unet import fit_network

    groups = [site.surveys for site in sites]
    if towns:
        # Two crops in three are simulated, since those vary most and their classes are exact.
        groups += [towns] * (2 * len(sites))
    return fit_network(groups, config, start)


def _score_site(classifier: Classifier, site: Site) -> dict[str, float]:
    """Return a classifier's F1 score for each kind of point, on all the points of a site."""
    found = classifier.kinds(site.features)
    f1 = f1_score(site.kinds, found, labels=range(len(KINDS)), average=None, zero_division=0)
    return dict(zip(KINDS, f1.round(4).tolist(), strict=True))
