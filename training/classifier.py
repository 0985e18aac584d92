"""Training the classifier of a scene's points: a network for an .onnx file, and otherwise a forest."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rich.progress import Progress
from rich.table import Table
from sklearn.metrics import f1_score

from roofnet.io.config import read_config
from roofnet.io.files import atomic, check_output
from roofnet.scene.classifier import parse_classifier
from roofnet.scene.records import KINDS

from .config import ClassifierConfig
from .forest import fit_forest
from .sites import Site, read_city_model, read_site, simulated_sample


@dataclass(frozen=True)
class ClassifierScores:
    """F1 by site and kind, each site by a classifier that was trained on the others."""

    by_site: dict[str, dict[str, float]]

    def as_json(self) -> dict[str, object]:
        return {"f1": self.by_site}

    def as_table(self) -> Table:
        table = Table("F1, trained on the other sites", *KINDS, box=None)
        for name, scores in self.by_site.items():
            table.add_row(name, *(f"{scores[kind]:.3f}" for kind in KINDS))
        return table


def train_classifier(
    path: Path, output: Path | None, progress: Progress, *, overwrite: bool
) -> ClassifierScores:
    config = read_config(path, ClassifierConfig)
    output = output or path.parent / config.output
    check_output(output, overwrite=overwrite)
    sites = [
        read_site(path.parent / name, config) for name in progress.track(config.sites, description="Reading")
    ]
    models = [read_city_model(path.parent / name, config.left_out) for name in config.city_models]
    numbers = progress.track(range(config.towns), description="Simulating")
    towns = [simulated_sample(models, config, number) for number in numbers]

    def fit(chosen: Sequence[Site]) -> bytes:
        if output.suffix.lower() != ".onnx":
            return fit_forest([*(sample for site in chosen for sample in site.samples), *towns], config)
        from .unet import fit_network

        # Two crops in three are simulated, since those vary most and their classes are exact.
        groups = [site.samples for site in chosen] + [towns] * (2 * len(chosen) if towns else 0)
        return fit_network(groups, config.steps, config.seed)

    trained, scores = fit(sites), {}
    with atomic(output) as file:
        file.write(trained)
    for site in progress.track(sites if len(sites) > 1 and config.score_sites else [], description="Scoring"):
        classifier = parse_classifier(fit([other for other in sites if other is not site]), output.name)
        found = classifier.kinds(site.features)
        f1 = f1_score(site.kinds, found, labels=range(len(KINDS)), average=None, zero_division=0)
        scores[site.name] = dict(zip(KINDS, f1.round(4).tolist(), strict=True))
    return ClassifierScores(scores)
