"""Draw docs/picture.png: the report's coefficient curves for the demo cohort. Run from the root of the checkout."""

from pyfsfc import FSFCClassifier, Panel
from pyfsfc.studies.demo import demo_cohort

visits, people = demo_cohort()
panel = Panel.from_frame(visits, subject="id", time="month")
figure = FSFCClassifier(random_state=0).fit(panel, people.set_index("id")["outcome"]).plot("coefficients")
figure.supylabel("raises the risk ↑", fontsize=9)
figure.savefig("docs/picture.png", dpi=110, metadata={"Software": None})
