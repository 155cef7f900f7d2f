"""Draw docs/picture.png: the demo cohort's coefficient curves. Run from the root of the checkout."""

from pyfsfc import FSFCClassifier, Panel
from pyfsfc.studies.demo_cohort import demo_cohort

visits, people = demo_cohort()
panel = Panel.from_frame(visits, subject="id", time="month")
figure = FSFCClassifier(random_state=0).fit(panel, people.set_index("id")["outcome"]).plot("coefficients")
figure.savefig("docs/picture.png", dpi=110, metadata={"Software": None})
