"""Running the checks of a cohort: each feature is read once, and what is kept of it is small."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from pyfsfc.base.workers import single_threaded_blas
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.finding import KINDS, Clue, Finding
from pyfsfc.diagnostics.kinds import CHECKS
from pyfsfc.diagnostics.kinds.second_id import SecondId, second_ids
from pyfsfc.diagnostics.record_ends import Course
from pyfsfc.diagnostics.specimen import Context, Specimen
from pyfsfc.diagnostics.triage import FEW_VALUES, doubtful_features

_FEATURES_A_BLOCK = 64


@dataclass
class Evidence:
    """What some features showed. That of several parts adds up, in any order."""

    course: Course
    clues: dict[str, list[Clue]] = field(default_factory=lambda: defaultdict(list))

    def add(self, other: "Evidence") -> None:
        self.course = self.course.joined(other.course)
        for kind, clues in other.clues.items():
            self.clues[kind] += clues


def examine(data: Data, context: Context, silenced: Collection[str] = ()) -> list[Finding]:
    """Give at most one finding of each kind."""
    kinds = [kind for kind in KINDS if kind in CHECKS and kind not in silenced]
    if not kinds:
        return []
    context = replace(context, unused_ids=frozenset(second_ids(data, context.asked_for)))
    evidence = Evidence(Course.empty(len(data)))
    is_large = data.grids is not None and len(data) * data.grids.size > FEW_VALUES
    with single_threaded_blas:
        for batch in data.batches(_FEATURES_A_BLOCK):
            for part in batch:
                evidence.add(survey(part, context, kinds, is_large))
    found = (
        CHECKS[kind].conclude(sorted(evidence.clues[kind], key=_about), evidence.course, data, context)
        for kind in kinds
    )
    return [finding for finding in found if finding]


def survey(part: Data, context: Context, kinds: Iterable[str], is_screened: bool) -> Evidence:
    evidence = Evidence(Course.empty(len(part)))
    doubtful = set(doubtful_features(part, context) if is_screened else part.features)
    if sound := [name for name in part.features if name not in doubtful and name not in context.left_out]:
        evidence.course = Course.complete(len(part), part.grid(sound[0]))
    for name in doubtful.difference(context.left_out):
        specimen = Specimen(part, name)
        if not len(specimen.values):
            continue
        if not specimen.is_static:
            evidence.course = evidence.course.joined(Course.of(specimen))
        is_unused = name in context.unused_ids
        for kind in (kind for kind in kinds if kind == SecondId.kind or not is_unused):
            if clue := CHECKS[kind].probe(specimen, context):
                evidence.clues[kind].append(clue)
    return evidence


def _about(clue: Clue) -> str:
    return clue.about
