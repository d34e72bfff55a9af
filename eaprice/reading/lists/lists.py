"""The choices and the outages. Each is read when it is first asked for."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path

from eaprice.config.schema import Config, Measured
from eaprice.errors import InputError
from eaprice.io.notes import Notes
from eaprice.members.choices import Choices
from eaprice.members.outages import Outages
from eaprice.reading.lists.choices import read_choices
from eaprice.reading.lists.outages import read_outages
from eaprice.reading.sources.parsing import Site


class Lists:
    """What there is to say of each goes to the `notes` of whoever asks."""

    def __init__(self, site: Site, config: Config | None, folder: Path) -> None:
        self._site, self._folder = site, folder
        self._measured = config.measured if config else Measured()
        self._notes: dict[str, Notes] = defaultdict(Notes)

    def choices(self, notes: Notes) -> Choices | None:
        choices = self._choices
        notes.include(self._notes["choices"])
        if isinstance(choices, InputError):
            raise choices.with_traceback(None)
        return choices

    @cached_property
    def _choices(self) -> Choices | InputError | None:
        source, roster = self._measured.selection, self._site.members.roster
        if source is None:
            return None
        notes = self._notes["choices"]
        try:
            choices = read_choices(self._folder, source, "measured.selection", roster, notes)
        except InputError as error:
            return error
        for sentence in choices.about_strangers:
            notes.warn(sentence)
        return choices

    @cached_property
    def known_outages(self) -> Outages:
        """Nothing is refused: its `mistakes` say what could not be read."""
        source, site = self._measured.outages, self._site
        if source is None:
            return Outages()
        return read_outages(self._folder, source, site.members, site.zone, self._notes["outages"])

    def outages(self, notes: Notes) -> Outages:
        outages = self.known_outages
        notes.include(self._notes["outages"])
        return outages
