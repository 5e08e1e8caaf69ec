"""What each result means. An entry of its owner's type comes before a common one."""

COMMON = {
    "assumed_damage": "Charged for [gaps](../data-quality.md#what-a-gap-costs), and for an unknown first temperature",
    "assumed_starts": "How many starts `assumed_damage` includes",
    "crack_length": (
        "Zero without a crack. Growth ends at the critical length, but a measured one is never shown shorter"
    ),
    "creep_damage": "Initial and counted",
    "damage": (
        "The life used, with what is assumed, through the material's `interaction`. Of an asset, its worst location's"
    ),
    "degraded": "The present state rests on a gap or a guess",
    "doubtful": "The totals may be [far off](../data-quality.md#degraded-and-doubtful). `twin status` says why",
    "estimated": "Some result rests on an estimated number",
    "extrapolated": "The life rests on a curve [beyond its ends](../gas-turbines.md#disks)",
    "failure_probability": "Of a first crack by now, given the inspections",
    "failure_rate": "The horizon's probability, as a mean rate",
    "fatigue_damage": "Initial and counted",
    "fracture_failure_probability": "That a crack has reached its critical length by now",
    "fracture_horizon_failure_probability": "That one does within the `horizon`, given that none has",
    "horizon_failure_probability": (
        "Of failing within the `horizon` at the [forecast rate](../probabilities.md#forecasts), given survival so far"
    ),
    "hours_to_fracture": "Calendar hours at the forecast rate",
    "hours_to_inspection": (
        "Calendar hours at the forecast rate until the crack's `risk` is reached, given no fracture so far"
    ),
    "hours_to_limit": "Calendar hours until `damage` is 1, at the forecast rate. Unknown while nothing is used",
    "outside_surrogate": "A surrogate is [beyond its valid range](../surrogates.md#beyond-the-valid-range)",
    "starts_to_inspection": "`hours_to_inspection` as a number of starts like the mean one so far",
    "unobserved_hours": "Spent in gaps",
}

_NETWORK = {
    "damage": "The share of the insulation's life that is used, with what is assumed. Of an asset, its worst node's",
    "failure_probability": "That the insulation has failed by now",
    "limit_probability": "That any node is beyond its limit now",
    "minutes_to_temperature_limit": (
        "Until any node reaches its limit if the inputs stay. Unknown if none does within `forecast`"
    ),
    "residual": (
        "A sensor's reading less the **uncorrected** nominal model. Fouled cooling or a drifting sensor shows here"
    ),
    "temperature": "Corrected where there are sensors",
    "temperature_limit": "The nominal one, for charts",
    "temperature_limit_probability": "That it is above its limit now",
}

_OF_A_KIND = {
    "birnbaum": "`P1 − P0`",
    "cut_set_probability": (
        "Of the shortest minimal cut sets: up to 100 more than there are events, of 8 events at most"
    ),
    "fussell_vesely": "The share of the blame: `(P − P0) / P`, or a fair share where events mask each other",
    "risk_achievement": "`P1 / P`",
    "risk_reduction": "`P / P0`",
    "unlisted_cut_sets": "How many more there are. `twin fault-tree` with `--state` ranks them all",
}

BY_OWNER: dict[str, dict[str, str]] = {
    "component": {
        "age": "In running hours or in design cycles, like its `scale`",
        "damage": "The age as a share of the median life. Of the asset, its worst cause's",
        "design_cycles": "The starts, each with its weight",
        "failure_probability": "That it has failed by now, given the inspections",
        "hazard": "In each running hour from now, at the forecast cycles for each hour",
        "interval_risk": "Of failing within the next `interval`, given survival until now",
        "running_hours": "Initial and counted",
        "starts": "Starts or flights: initial, counted, and charged for gaps",
    },
    "disk": {
        "damage": "The life used, with what is assumed. Of the asset, its worst location's",
        "stress": "At the present speed",
    },
    "engine": {
        "degraded": "An input is missing, or the [wear is not known](../gas-turbines.md#engine-wear)",
        "limit_probability": "That no margin is left",
        "margin_lost_per_1000_hours": "The trend of the drift, over running hours",
        "running_hours_since_overhaul": "Before the first, since monitoring began",
        "running_hours_to_no_margin": "Until the trend has used up the temperature's margin",
        "speed_drift": "How much faster than new it turns, at the same corrected load",
        "speed_margin": "To `max_speed`, at rated load on the `hot_day`",
        "temperature_drift": "How much hotter than new it runs, at the same corrected load",
        "temperature_margin": "To `max_temperature`, at rated load on the `hot_day`",
    },
    "magnetic_bearing": _NETWORK
    | {
        "clearance": "What is left to the backup bearing",
        "clearance_limit_probability": "That none is left",
        "current_limit_probability": "That a current is above `max_current`: the coil's, or the amplifier's",
        "drift": "The error of a sensor's reading, or of the current that a controller demands",
        "drift_limit_probability": "That it is beyond `max_drift`",
        "drivable_current": "The most that the supply's voltage can drive through it",
        "drivable_current_rate": "How fast the supply's voltage can raise its present current",
        "flux_density": "In its pole",
        "force": "Of its pole",
        "force_limit_probability": "That a pole's force is out of its `force_tolerance`",
        "force_reserve": "What the poles could pull in the load's direction, less the load",
        "force_reserve_limit_probability": "That it is below `dynamic_load`",
        "inductance": "At the present gap",
        "levitation_limit_probability": "That the bearing is off while the speed is above 5 % of rated",
        "limit_probability": (
            "Of losing the rotor now, by the bearing's own fault tree. Of a part, that it fails in any way"
        ),
        "load": "The vector sum of the poles' forces",
        "phase_margin": "Of its axis. Unknown while the bearing is off",
        "power": "That is drawn",
        "power_limit_probability": "That it is above the derated `max_power`",
        "resistance": "At its temperature",
        "saturation_limit_probability": "That a pole is saturated",
        "stability_limit_probability": "That the phase margin is no more than `min_phase_margin`",
        "temperature": "Corrected where there are sensors. Of the cables, the hottest",
        "time_constant": "Its inductance over the resistance of coil, cable and amplifier",
        "voltage": "Under the present load",
        "voltage_limit_probability": (
            "That a current is beyond the drivable one; or that the supply is below `min_voltage`"
        ),
    },
    "steam_rotor": {
        "beyond_tables": "It is hotter than a thermal or elastic table reaches",
        "bore_temperature": "Of a bored rotor",
        "centre_temperature": "Of a solid rotor",
        "cooling_margin": "The same for its lag, in cooling",
        "heating_margin": (
            "By how much the surface's lead over the mean temperature may still grow, until a `stress_limit`"
        ),
        "last_start_damage": "The fatigue that the latest start has cost",
        "mean_temperature": "Over the section",
        "running": "From 90 % of rated speed until below 50 %. By flow: from 10 % until shut off",
        "running_hours": "Initial and counted",
        "starts": "Initial and counted",
        "stress": "Elastic, with the notch. Heating compresses the outer surface",
        "stress_limit": "As the plant file gives it, for charts",
        "surface_temperature": "As measured, or as the steam heats it",
        **{f"{own}_starts": f"Those of the class {own}" for own in ("cold", "warm", "hot")},
        **{f"{own}_start_damage": f"The fatigue that all {own} starts have cost" for own in ("cold", "warm", "hot")},
    },
    "thermal_network": _NETWORK,
    "turbine_blade": {
        "damage": "The life used, with what is assumed, through the material's `interaction`",
        "metal_temperature": "At its critical spot",
        "metal_temperature_limit": "As the plant file gives it, for charts",
        "stress": "Sustained and thermal together",
        "temperature_margin": "To `max_temperature`",
    },
    "tree": {
        "degraded": "One of its assets is, or lags behind another",
        "failure_probability": "That the top has occurred by now",
        "horizon_failure_probability": "That it occurs within the `horizon`, given that it has not",
        "limit_probability": "That it holds now, by what is beyond a limit",
        **_OF_A_KIND,
        **{f"horizon_{name}": f"As `{name}`, over the horizon" for name in _OF_A_KIND},
        **{f"limit_{name}": f"As `{name}`, for a limit" for name in _OF_A_KIND},
    },
    "adviser": {
        "advised_load": "At the end of the step that begins after the `lag`",
        "advised_rate": "Of its temperature, for the step that begins after the `lag`",
        "advised_speed": "At the end of the step that begins after the `lag`",
        "beyond_limits": "The confidence or the budget is lost, a hold was cut short, or the superheat is too low",
        "cycle_damage": "The life that the whole cycle uses, by the plan",
        "degraded": "The advice is withdrawn for a degraded rotor or for stale results",
        "forecast_stress": "The peak within the next hour, if the ramp of the last 5 min goes on to the target",
        "go": "False means hold everything",
        "minutes_to_stress_limit": "Within the next hour, if that ramp goes on",
        "minutes_to_target": "By the plan",
        "peak_stress": "By the plan",
        "share_within_limits": "Of the members, counting those that have passed a limit in this start already",
        "withdrawn": "0 while advice is given, and else [the reason](../advice.md#live)",
    },
    "signals": {
        "bad_samples": "Those that were rejected as bad. A marked outage counts as one",
        "spikes": "Those that were rejected as [spikes or dropouts](../data-quality.md#spikes-and-dropouts)",
    },
}
