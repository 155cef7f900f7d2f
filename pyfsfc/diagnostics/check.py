"""What a check must offer."""

from typing import ClassVar

from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.finding import Clue, Finding
from pyfsfc.diagnostics.record_ends import Course
from pyfsfc.diagnostics.specimen import Context, Specimen


class Check:
    """Probes each feature alone, and then concludes from the clues and from the records as a whole."""

    kind: ClassVar[str]

    def probe(self, specimen: Specimen, context: Context) -> Clue | None:
        return None

    def conclude(self, clues: list[Clue], course: Course, data: Data, context: Context) -> Finding | None:
        return Finding.of(self.kind, clues, self.remedy(clues, data)) if clues else None

    def remedy(self, clues: list[Clue], data: Data) -> str:
        raise NotImplementedError


def names_of(clues: list[Clue]) -> list[str]:
    return [clue.about for clue in clues]
