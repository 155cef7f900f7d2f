"""Times that do not align the subjects: records that hardly overlap, outlying times, and clock times past
midnight.
"""

from dataclasses import replace

import numpy as np

from pyfsfc.base.arrays import Flags
from pyfsfc.base.wording import counted, listing, option
from pyfsfc.data.dataset import Data
from pyfsfc.diagnostics.block_summary import BlockSummary
from pyfsfc.diagnostics.check import Check, names_of
from pyfsfc.diagnostics.feature_summary import Context, FeatureSummary, thinned
from pyfsfc.diagnostics.finding import Alert, Finding
from pyfsfc.diagnostics.record_ends import RecordEnds

# The share of records that must run at some one time. Dates are seldom meant as the common clock.
_LEAST_OVERLAP = {"number": 0.3, "date": 0.5}
_LEAST_SUBJECTS = 10
_TAIL = 0.02  # the share of the times, at either end, that may be strays


class LittleOverlap(Check):
    kind = "little_overlap"

    def conclude(self, alerts: list[Alert], ends: RecordEnds, data: Data, context: Context) -> Finding | None:
        is_long = ends.last > ends.first
        firsts, lasts = np.sort(ends.first[is_long]), np.sort(ends.last[is_long])
        if data.index_times or len(firsts) < max(_LEAST_SUBJECTS, len(data) / 2):
            return None
        share = (np.arange(1, len(firsts) + 1) - np.searchsorted(lasts, firsts)).max() / len(firsts)
        if share >= _LEAST_OVERLAP[data.clock]:
            return None
        text = (
            f"The subjects' records hardly overlap: at no time do more than {share:.0%} of them run, so most "
            "of each curve is extrapolated"
        )
        remedy = "Shift each subject's readings to a common start."
        if data.from_table:
            aligning = option("from_first_visit", True)
            remedy = (
                f"To count time from each subject's first reading, give {aligning}. To count it from an "
                "admission, a diagnosis or the like, give index times."
            )
        return Finding.of(self.kind, [Alert("records", text, {"overlap": share})], remedy, features=())


class StrayTimes(Check):
    kind = "stray_times"

    def suspects(self, features: BlockSummary, context: Context) -> Flags:
        runs = features.block.by_feature
        times, tails = runs.sort(features.block.times), np.round(_TAIL * (runs.sizes - 1)).astype(np.int64)
        low, high = runs.at(times, tails), runs.at(times, runs.sizes - 1 - tails)
        return high - low < (runs.at(times, runs.sizes) - runs.at(times, 0)) / 10

    def check_feature(self, feature: FeatureSummary, context: Context) -> Alert | None:
        times = feature.times
        middle = np.sort(thinned(times))
        if middle[-1 - len(middle) // 10] - middle[len(middle) // 10] >= np.ptp(times) / 10:
            return None
        times = np.sort(times)
        tail = round(_TAIL * (len(times) - 1))
        low, high = times[tail], times[-1 - tail]
        if high - low >= (times[-1] - times[0]) / 10:
            return None
        share = (high - low) / (times[-1] - times[0])
        return Alert(feature.name, "", {"since": low, "until": high, "share": share})

    def conclude(self, alerts: list[Alert], ends: RecordEnds, data: Data, context: Context) -> Finding | None:
        if not alerts or not data.from_table:
            return None
        text = (
            f"Nearly all readings of {listing(names_of(alerts))} lie in under a tenth of the range of times, "
            "so the curves have little detail there."
        )
        window = f"{option('since')} and {option('until')}"
        remedy = f"Look for a mistyped time, or drop the far readings with {window}."
        return replace(Finding.of(self.kind, alerts, remedy), problem=text)


class PastMidnight(Check):
    kind = "past_midnight"

    def conclude(self, alerts: list[Alert], ends: RecordEnds, data: Data, context: Context) -> Finding | None:
        if not (count := data.layout.past_midnight):
            return None
        text = (
            f"The clock times pass midnight within the rows of {counted(count, 'subject')}, so readings "
            "after midnight count as the earliest"
        )
        aligning = option("from_first_visit", True)
        remedy = f"Write the date with each time and give {aligning}, or give the hours since the start."
        return Finding.of(self.kind, [Alert("times", text, {"subjects": count})], remedy, features=())
