"""The alarms that every ageing asset brings."""

from typing import Any


def alarm(result: str, priority: str, action: str, **limits: object) -> dict[str, Any]:
    return {"result": result, "priority": priority, "action": action, **limits}


AGEING_ALARMS = {
    "life_used": alarm("damage", "low", "Plan an inspection.", above=0.75),
    "failure_risk": alarm(
        "horizon_failure_probability",
        "medium",
        "Run it more gently, or bring the next inspection forward.",
        above=0.05,
        deadband=0.01,
        on_delay="24 h",
    ),
}
