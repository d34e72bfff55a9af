"""The commands that a message offers."""

import shlex

from eaprice.jobs.project import Project


def command(project: Project, name: str, *options: str) -> str:
    """In backticks, and ready to paste."""
    settings = [f"--set={setting}" for setting in project.settings]
    return f"`{shlex.join(['eaprice', name, str(project.path), *options, *settings])}`"
