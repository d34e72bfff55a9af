"""A backtest for each combination of settings, with the files read once and every core used."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from eaprice.analysis.backtest import Backtest
from eaprice.analysis.variants import Variant, name_of
from eaprice.common.days import Span
from eaprice.common.processes import in_processes
from eaprice.config.in_memory import InMemory
from eaprice.errors import EapriceError, InfeasibleError, InputError, SolverError
from eaprice.io.notes import Notes
from eaprice.jobs.project import Project
from eaprice.jobs.replaying.backtest import GivenWind, backtest, scoring_keys
from eaprice.jobs.replaying.hindsight import expect_replay


def projects_for(
    config: Path,
    settings: Sequence[str],
    combinations: list[dict[str, str]],
    in_memory: InMemory | None = None,
) -> list[Project]:
    """Every combination is checked before any is replayed."""
    fixed = {setting.partition("=")[0].strip() for setting in settings}
    if both := fixed & combinations[0].keys():
        raise InputError(f"--set and --vary both give {min(both)}. Leave one of them out.")
    projects: list[Project] = []
    for varied in combinations:
        own = [f"{key}={value}" for key, value in varied.items()]
        with _naming(varied):
            projects.append(
                Project(config, [*settings, *own], others=projects, in_memory=in_memory)
            )
    return projects


def backtest_variants(
    projects: list[Project],
    combinations: list[dict[str, str]],
    nights: Span,
    wind: GivenWind,
    notes: Notes,
    variant_done: Callable[[], None],
) -> list[Variant]:
    for project, varied in zip(projects, combinations, strict=True):
        with _naming(varied):
            expect_replay(project, scoring_keys(project, nights, wind), nights)
    for reader in {project.reader for project in projects}:
        reader.files.open_expected(nights[0])

    def replay(index: int) -> tuple[Backtest, list[str]]:
        project = projects[index]
        with _naming(combinations[index]):
            result = backtest(project, nights, wind)
        project.forget_the_past()
        return result, project.notes.warnings

    variants, warned = [], dict[str, list[str]]()
    for varied, (result, warnings) in zip(
        combinations, in_processes(replay, len(projects)), strict=True
    ):
        variants.append(Variant(varied, result))
        for text in warnings:
            warned.setdefault(text, []).append(name_of(varied))
        variant_done()
    for text, names in warned.items():
        notes.warn(text if len(names) == len(variants) else f"with {'; '.join(names)}: {text}")
    if len({tuple(variant.result.skipped) for variant in variants}) > 1:
        notes.warn(
            "the variants skip different days, so their totals cannot be compared. Give a period "
            "that all of them can score."
        )
    return variants


@contextmanager
def _naming(varied: dict[str, str]) -> Iterator[None]:
    """An error names the variant."""
    try:
        yield
    except EapriceError as error:
        kind = next(k for k in (InputError, InfeasibleError, SolverError) if isinstance(error, k))
        raise kind(f"with {name_of(varied)}: {error}") from None
