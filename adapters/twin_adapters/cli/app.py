"""The commands and their flags. Each imports its work late, so that `--help` is quick."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from twin_adapters.cli import flags
from twin_adapters.cli.fit_commands import fit
from twin_adapters.cli.flags import option
from twin_adapters.cli.record_commands import record

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.add_typer(fit, name="fit")
app.add_typer(record, name="record")


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print("turbotwin", version("turbotwin"))
        raise typer.Exit


@app.callback()
def twin(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """TurboTwin: stress, life used and failure probability of turbine parts. Start with `twin demo`."""


@app.command()
def demo(
    duration: Annotated[str | None, typer.Option(metavar="TIME", help='Stop after so long, such as "60 s".')] = None,
    as_json: flags.Json = False,
) -> None:
    """Watch the daemon follow a simulated unit."""
    from twin_adapters.cli.demo import run_demo

    run_demo(duration, as_json)


@app.command()
def init(
    plant: flags.PlantPath = Path("plant.toml"),
    study: Annotated[
        str | None, typer.Option(metavar="rotor|coil|drum|vane|fleet", help="Write this example study instead.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Write a commented plant file, or an example study."""
    from twin_adapters.cli.init import write_example, write_study

    if study:
        write_study(study, as_json)
    else:
        write_example(plant, as_json)


@app.command()
def check(
    plant: flags.PlantPath = Path("plant.toml"),
    connect: Annotated[bool, typer.Option("--connect", help="Also read each live signal once.")] = False,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Connect with the certificates that the daemon keeps here."),
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Validate a plant file."""
    from twin_adapters.cli.check import check_plant

    check_plant(plant, connect, state, as_json)


@app.command()
@flags.with_file_flags
def replay(
    plant: flags.PlantPath,
    files: flags.Files,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Write the results over time.")] = None,
    every: Annotated[str | None, typer.Option(metavar="TIME", help='Thin out --out, such as "1 h".')] = None,
    report: Annotated[Path | None, typer.Option(metavar="HTML", help="Write the life report.")] = None,
    state: Annotated[Path | None, typer.Option(metavar="DIR", help="Go on from this store, and save to it.")] = None,
    on_change: flags.Choice = None,
    asset: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Replay only this one; may repeat.")] = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    *,
    reading: flags.HistoryFlags,
) -> None:
    """Run history from files through the engine."""
    from twin_adapters.cli import replay
    from twin_adapters.cli.plant import load

    file = replay.only(load(plant), asset or [], state)
    options = replay.read_options(file, reading)
    replay.replay_files(file, files, options, out, every, report, state, on_change, scheduler, as_json)


@app.command()
def run(plant: flags.PlantPath, state: flags.State, on_change: flags.Choice = None) -> None:
    """Run the daemon until SIGTERM or Ctrl-C."""
    from twin_adapters.cli.run import run_until_stopped

    run_until_stopped(plant, state, on_change)


@app.command()
def recompute(
    plant: flags.PlantPath,
    state: flags.State,
    asset: Annotated[list[str] | None, option("NAME", "Only this one; may repeat.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Count the whole archived history again, under this plant file and with all records."""
    from twin_adapters.cli import record

    record.recompute(plant, state, asset or [], as_json)


@app.command()
def backup(
    state: flags.State, out: Annotated[Path, option("DIR", "A new folder.")], as_json: flags.Json = False
) -> None:
    """Copy a store, also while its daemon runs, and check the copy. To restore it, make it the state folder."""
    from twin_adapters.cli.backup import write_backup

    write_backup(state, out, as_json)


@app.command()
def status(state: flags.State, as_json: flags.Json = False) -> None:
    """Show the latest results and the health of each link."""
    from twin.status import read_status
    from twin_adapters.cli.output import show_status

    show_status(read_status(state), as_json)


@app.command()
def advise(
    plant: flags.PlantPath,
    asset: Annotated[list[str] | None, option("NAME", "The rotor; may repeat.")] = None,
    begin: Annotated[list[str] | None, option("TEMP", 'The rotor\'s throughout, such as "50 degC".', "--from")] = None,
    from_load: Annotated[str | None, option("SHARE", 'The load at which it runs already: "40 %".')] = None,
    state: Annotated[Path | None, option("DIR", "Begin from the live state instead.")] = None,
    to: Annotated[list[str] | None, option("TEMP", "Of the wall or the steam at the end.")] = None,
    load: Annotated[str | None, option("SHARE", 'The steam flow at the end, such as "100 %".')] = None,
    max_stress: Annotated[str | None, option("STRESS", 'At any location, such as "800 MPa".')] = None,
    max_rate: Annotated[str | None, option("RATE", 'By default "10 K/min".')] = None,
    confidence: Annotated[str | None, option("SHARE", "Of the ensemble that must keep the limits.")] = None,
    life_budget: Annotated[str | None, option("SHARE", 'For the whole cycle, such as "0.02 %".')] = None,
    deadline: Annotated[str | None, option("TIME", "Use the least life within this time.")] = None,
    pace: Annotated[str | None, option("fast|normal|gentle", "A point on the curve of time against life.")] = None,
    hour_price: Annotated[str | None, option("MONEY", "Find the cheapest plan; give both prices.")] = None,
    rotor_price: Annotated[str | None, option("MONEY", "What its whole life is worth.")] = None,
    out: Annotated[Path | None, option("CSV", "Write the plan as a history file.")] = None,
    plot: Annotated[Path | None, option("HTML", "Write the plan as charts.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Plan a start, a load change or a cool-down: the fastest, the gentlest or the cheapest."""
    from twin_adapters.cli import plant as plants
    from twin_adapters.cli.advise import Request, advise

    keys = {"load": load, "max_stress": max_stress, "max_rate": max_rate, "confidence": confidence}
    keys |= {"life_budget": life_budget, "hour_price": hour_price, "rotor_price": rotor_price}
    request = Request(asset or [], begin or [], from_load, state, to or [], keys, deadline, pace)
    advise(plants.load(plant), request, out, plot, as_json)


@app.command()
@flags.with_file_flags
def study(
    file: Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")],
    report: Annotated[Path | None, option("HTML", "Write the tables and charts.")] = None,
    out: Annotated[Path | None, option("CSV", "Write the samples that are kept, with their outputs.")] = None,
    design: Annotated[Path | None, option("CSV", "Only write the samples, to be run elsewhere.")] = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
    *,
    reading: flags.HistoryFlags,
) -> None:
    """Find how rare a failure is, what drives the scatter, or the life that may be certified."""
    from twin_adapters.cli.study import Targets, study_file

    study_file(file, Targets(design, out, report), reading, workers, scheduler, as_json)


@app.command()
def fleet(
    file: Annotated[Path, typer.Argument(metavar="FLEET", help="The fleet file; see `twin init --study fleet`.")],
    report: Annotated[Path | None, option("HTML", "Write the tables and charts.")] = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
) -> None:
    """Forecast a fleet's shop visits and cost per hour, and compare operators or inspection intervals."""
    from twin_adapters.cli.fleet import fleet_file

    fleet_file(file, report, workers, scheduler, as_json)


@app.command()
def report(
    state: flags.State,
    out: Annotated[Path, typer.Option(metavar="HTML", help="The file to write.")],
    since: Annotated[str | None, typer.Option("--from", metavar="DATE", help="In UTC. By default the start.")] = None,
    until: Annotated[str | None, typer.Option("--to", metavar="DATE", help="That day is included.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Write the life report of a period, as one self-contained page."""
    from twin_adapters.cli.report import report_period

    report_period(state, since, until, out, as_json)


@app.command()
def ack(
    state: flags.State,
    alarms: Annotated[list[str] | None, typer.Argument(metavar="ALARM...", help="As `twin status` names them.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Every alarm that is not acknowledged yet.")] = False,
    comment: Annotated[str, typer.Option(metavar="TEXT", help="For the alarm log.")] = "",
    by: flags.By = None,
    shelve: Annotated[str | None, typer.Option(metavar="TIME", help='Shelve instead, for so long: "2 h".')] = None,
    unshelve: Annotated[bool, typer.Option("--unshelve", help="End their shelving instead.")] = False,
    in_service: Annotated[
        bool | None, typer.Option("--in-service/--out-of-service", help="Return them to service, or take them out.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Acknowledge alarms, shelve them, or take them out of service."""
    from twin_adapters.cli.ack import command_alarms, read_order

    trigger, duration = read_order(bool(alarms), every, shelve, unshelve, in_service)
    command_alarms(state, alarms or [], trigger, duration, comment, by, as_json)


@app.command()
def fault_tree(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One model in Open-PSA XML, or a plant file.")],
    top: Annotated[str | None, typer.Option(metavar="NAME", help="The top gate; of a plant file, the tree.")] = None,
    mission_time: Annotated[str | None, typer.Option(metavar="TIME", help='By default "8760 h".')] = None,
    state: Annotated[Path | None, typer.Option(metavar="DIR", help="Take the assets' probabilities from here.")] = None,
    kind: Annotated[str | None, typer.Option(metavar="RESULT", help="Such as limit_probability.")] = None,
    leading: Annotated[int, typer.Option(metavar="COUNT", min=0, max=10_000, help="How many to list.")] = 10,
    draw: Annotated[Path | None, typer.Option(metavar="SVG", help="Draw the tree.")] = None,
    write: Annotated[Path | None, typer.Option(metavar="XML", help="Write the tree as Open-PSA.")] = None,
    time_limit: Annotated[str, typer.Option(metavar="TIME", help="Give up after so long.")] = "50 s",
    as_json: flags.Json = False,
) -> None:
    """Give a fault tree's exact probability, its cut sets, and the parts that matter most."""
    from twin_adapters.cli import fault_tree

    fault_tree.answer(fault_tree.ask(files, top, mission_time, kind, state), leading, time_limit, draw, write, as_json)


@app.command()
@flags.with_file_flags
def condition(
    flat: Annotated[str, typer.Argument(metavar="2D", help="A surrogate, or a table of runs. Try generic-rotor-2d.")],
    solid: Annotated[str, typer.Argument(metavar="3D", help="The same of the 3D model. Try generic-rotor-3d.")],
    at: Annotated[list[str] | None, option("NAME=VALUE", "An input of the 3D model; may repeat.")] = None,
    fitness: Annotated[Literal["relative", "absolute"], typer.Option(help="Of the errors.")] = "relative",
    passes: Annotated[Literal["1", "3"], typer.Option(help="Three freeze the last stages in turn.")] = "3",
    load_state: Annotated[list[str] | None, option("NAME", "Fit only this one, such as warm; may repeat.")] = None,
    notch: Annotated[list[str] | None, option("NAME", "For the last pass; may repeat.")] = None,
    weight: Annotated[list[str] | None, option("NAME=NUMBER", "Of a notch, a state or an output.")] = None,
    freeze: Annotated[list[str] | None, option("STAGE|NAME=VALUE", "Do not fit it; may repeat.")] = None,
    validate: Annotated[Path | None, option("TABLE", "Separate 3D runs, each to be conditioned.")] = None,
    reruns: Annotated[Path | None, option("TABLE", "The 2D model's results for those.")] = None,
    out: Annotated[Path | None, option("CSV", "Write the 2D parameters.")] = None,
    as_json: flags.Json = False,
    *,
    reading: flags.TableFlags,
) -> None:
    """Find the root overlaps and stiffnesses with which a 2D model gives a 3D model's stresses."""
    from twin.surrogates.conditioning import Scheme
    from twin_adapters.cli.condition import condition_models

    scheme = Scheme(fitness == "relative", passes == "3", load_state or [], notch or [])
    condition_models(
        (flat, solid), scheme, at or [], weight or [], freeze or [], validate, reruns, reading, out, as_json
    )
