"""What a tree's results about its events and cut sets are called."""

from twin.assets.report import ProbabilityKind

PREFIXES = {
    ProbabilityKind.BY_NOW: "",
    ProbabilityKind.WITHIN_HORIZON: "horizon_",
    ProbabilityKind.BEYOND_LIMIT: "limit_",
}
BLAME = "fussell_vesely"
IMPORTANCES = (BLAME, "birnbaum", "risk_achievement", "risk_reduction")
CUT_SET = "cut_set_probability"
UNLISTED = "unlisted_cut_sets"
JOINT = "&"
"""Between the events of a cut set."""

DETAILS = frozenset(prefix + quantity for prefix in PREFIXES.values() for quantity in (*IMPORTANCES, CUT_SET, UNLISTED))
