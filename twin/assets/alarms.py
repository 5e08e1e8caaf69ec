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
CRACK_ALARMS = {
    "inspection_due": alarm(
        "hours_to_inspection", "medium", "Inspect it for cracks.", below="720 h", deadband="240 h", on_delay="24 h"
    ),
    "fracture_risk": alarm("fracture_failure_probability", "high", "Stop it, and inspect it.", above=0.01),
}
EXTRAPOLATED_ALARM = {"extrapolated": alarm("extrapolated", "low", "Check the stress, or extend the material's curve.")}
SURROGATE_ALARM = {
    "outside_surrogate": alarm(
        "outside_surrogate", "low", "The analytic model has taken over. Check the sensors.", off_delay="10 min"
    )
}
