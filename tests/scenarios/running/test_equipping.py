"""Every estimator is equipped alike, in whichever form it is given, in runs and on logs."""

import dataclasses
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, keys, poisson, straight, write

import cellpace
from cellpace import Count, InputError, Note
from estimators.signal_fit import SignalFit
from scenarios.config import kinds
from scenarios.config.validation import fields_of

pytestmark = pytest.mark.usefixtures("no_figures")

DENSITY_PER_KM2 = 200
THRESHOLDS_KMH = (15, 30)  # Not the defaults, and both below the UEs' speed.
MODEL_WINDOW_S = 20
SCENARIO = keys(
    straight(50),
    poisson(DENSITY_PER_KM2, wrap_sites=400) | {"sectors": 3},
    count=2,
    handover={"kind": "a3", "record_signals": True, "report_period_ms": 1000, "failures": False},
    states={"thresholds_kmh": THRESHOLDS_KMH},
)
RAILWAY = {"kind": "trackside", "spacing_m": 500, "offset_m": 30, "alternate": True}


def as_phone_logs(result):
    rows = result.signals.query("serving")
    columns = {"ue": "ue", "t_s": "time", "cell": "cell", "rsrp_dbm": "rsrp"}
    log = rows.rename(columns=columns | {"true_now_kmh": "speed_kmh"})
    rsrp_dbm = log["rsrp"] - 50  # Into the range of a phone's.
    return log[[*columns.values(), "speed_kmh"]].assign(cell=log["cell"] + 1, rsrp=rsrp_dbm)


@pytest.fixture(scope="module")
def world():
    """A network, phones' logs of it, and a model from other drives on it."""
    groups = [{"name": str(kmh), "count": 2, "mobility": straight(kmh)} for kmh in (10, 40, 90)]
    drives = cellpace.run(SCENARIO | {"ues": groups, "duration_s": 100})
    model = cellpace.calibrate(as_phone_logs(drives), window_s=MODEL_WINDOW_S)
    result = cellpace.run(SCENARIO | {"duration_s": 130})
    sites = result.sites.assign(cell=result.sites["cell"] + 1)
    return {"model": model, "logs": as_phone_logs(result), "sites": sites}


def forms_of(kind, required):
    """The ways to give one estimator, which has no arguments but those that it needs."""
    _, cls = kinds.resolve("estimator", kind, Path())
    subclass = type("Empty", (cls,), {})
    arguments = {name: required[name] for name in fields_of(cls) if name in required}
    if "sites" in arguments and not fields_of(cls)["sites"].is_required():
        del arguments["sites"]
    built = cls(**arguments)
    by_class = {"name": kind, "class": cls, "subclass": subclass}
    by_object = {
        "object": built,
        "object of a subclass": subclass(**arguments),
        "pickled": pickle.loads(pickle.dumps(built)),
        "replaced": dataclasses.replace(built),
    }
    model = {"model": arguments["calibration"]} if "calibration" in arguments else {}
    tables = [{"name": form, "kind": given, **model} for form, given in by_class.items()]
    return tables + [{"name": form, "kind": given} for form, given in by_object.items()]


def assert_all_forms_agree(result, forms):
    """In the trace, the summary and the notes."""
    names = [form["name"] for form in forms]
    traces = dict(list(result.trace.groupby("estimator", observed=True)))
    scores = result.metrics.drop(columns="kind")

    def notes_on(name):
        return [note.replace(f"'{name}'", "") for note in result.notes if f"'{name}'" in note]

    assert traces["name"]["state"].notna().any()
    for name in names[1:]:
        pd.testing.assert_frame_equal(
            *(
                traces[each].drop(columns="estimator").reset_index(drop=True)
                for each in ("name", name)
            )
        )
        pd.testing.assert_series_equal(scores.loc["name"], scores.loc[name], check_names=False)
        assert len(notes_on(name)) == len(notes_on("name")), result.notes


@pytest.mark.parametrize("kind", kinds.BUILT_IN["estimator"])
def test_every_form_gives_the_same_in_a_run(kind, world, monkeypatch):
    monkeypatch.setattr("estimators.signal_calibration.TRIPS", 25)
    monkeypatch.setattr("estimators.signal_calibration.FEWEST_WINDOWS", 50)
    required = {
        "density_per_km2": DENSITY_PER_KM2,
        "sites": cellpace.network(SCENARIO).sites,
        "calibration": world["model"],
    }
    forms = forms_of(kind, required)
    result = cellpace.run(SCENARIO | {"estimators": forms})
    assert_all_forms_agree(result, forms)
    fastest_state = "medium" if kind == "low_mobility" else "high"
    assert (result.trace["state"] == fastest_state).mean() > 0.5
    if kind == "calibrated":
        assert set(result.metrics["window_s"]) == {MODEL_WINDOW_S}


@pytest.mark.parametrize("kind", kinds.BUILT_IN["estimator"])
def test_every_form_gives_the_same_on_logs(kind, world):
    call = {"sites": world["sites"], "thresholds_kmh": THRESHOLDS_KMH}
    if kind == "signal":
        call["model"] = world["model"]

    told = {}

    class Spy:
        def __init__(self, density_per_km2, sites):
            told.update(density_per_km2=density_per_km2, sites=sites)

        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return 0

    cellpace.estimate(world["logs"], estimators=Spy, **call)
    forms = forms_of(kind, told | {"calibration": world["model"]})
    result = cellpace.estimate(world["logs"], estimators=forms, **call)
    assert_all_forms_agree(result, forms)
    window_s = MODEL_WINDOW_S if kind in ("calibrated", "signal") else 60
    assert set(result.metrics["window_s"]) == {window_s}


def test_no_code_but_the_list_of_kinds_tests_a_kinds_name():
    names = "|".join(name for family in kinds.BUILT_IN.values() for name in family)
    tests_a_name = re.compile(rf"""(kind|label)\b["\]]* *(==|!=|(not )?in) *\(?["']({names})["']""")
    assert tests_a_name.search('if choice.model.kind == "signal":')
    sources = [
        path
        for package in ("estimators", "simulator", "reports", "scenarios")
        for path in (ROOT / package).rglob("*.py")
    ]
    found = [
        f"{path.name}: {line}"
        for path in sources
        for line in path.read_text("utf-8").splitlines()
        if tests_a_name.search(line) and ">>>" not in line
    ]
    assert found == []


def replayed(result, **call):
    """Estimates from a run's handovers and sites, without its folder."""
    return cellpace.estimate(result.handovers, sites=result.sites, **call)


@pytest.mark.parametrize("sectors", [1, 2, 3])
def test_a_railway_reads_the_same_from_its_sites_as_in_its_run(sectors):
    estimators = [{"kind": kind, "window_s": 60} for kind in ("count", "3gpp")]
    states = {"thresholds_kmh": (250, 350)}
    layout = RAILWAY | {"sectors": sectors}
    result = cellpace.run(keys(straight(300), layout, 3, 400, estimators=estimators, states=states))
    logged = replayed(result, estimators=estimators, thresholds_kmh=(250, 350))
    assert logged.metrics["mean_est_kmh"]["count"] == pytest.approx(300, rel=0.02)
    assert set(logged.trace["state"]) == set(result.trace["state"]) == {"medium"}
    assert "line" in [note.code for note in logged.notes]


def test_a_line_of_logged_sites_can_be_overruled(cli):
    result = cellpace.run(keys(straight(300), RAILWAY, 1, 200))
    result.handovers.to_csv("log.csv", index=False)
    result.sites.to_csv("sites.csv", index=False)
    command = ["estimate", "log.csv", "--sites", "sites.csv", "--estimator", "count"]
    assert "give --no-line. [line]" in cli(*command)[1]
    assert "[line]" not in cli(*command, "--no-line")[1]
    stated = {"path": "sites.csv", "density_per_km2": 7}
    scores = cellpace.estimate("log.csv", sites=stated, estimators="count").metrics
    assert scores["assumed_density_per_km2"]["count"] == 7


@pytest.mark.parametrize("columns", [["cell", "x_m", "y_m"], ["cell", "x_m", "y_m", "azimuth_deg"]])
def test_3gpp_is_told_the_sectors_that_the_sites_list(columns):
    layout = poisson(wrap_sites=20_000) | {"sectors": 3}
    estimator = {"kind": "3gpp", "window_s": 30}
    result = cellpace.run(keys(straight(60), layout, 10, 125, estimators=[estimator]))
    logged = cellpace.estimate(
        result.handovers, sites=result.sites[columns], density_per_km2=1000, estimators=estimator
    )
    assert list(logged.trace["state"]) == list(result.trace["state"])
    assert logged.metrics["p_detect"].item() > 0.9
    assert "as by --sectors 3." in str(logged.notes)


def test_3gpp_warns_where_the_sites_do_not_say_how_many_sectors_they_have():
    sites = pd.DataFrame([(7 * x + y, 90 * x, 90 * y) for x in range(7) for y in range(7)])
    sites.columns = ["id", "x_m", "y_m"]
    log = pd.DataFrame([(t_s, 1 + t_s // 20, 1 + t_s // 10 % 2) for t_s in range(130)])
    log.columns = ["time", "eNB", "CellID"]
    notes = cellpace.estimate(log, sites=sites, estimators=["3gpp", "count"]).notes
    (warning,) = [note for note in notes if note.code == "sectors"]
    assert "'3gpp' cannot allow for sectors" in warning


def test_an_objects_window_stands_unless_the_call_gives_another(world):
    count = Count(density_per_km2=DENSITY_PER_KM2, window_s=30)
    result = cellpace.estimate(world["logs"], sites=world["sites"], estimators=count)
    assert result.metrics["window_s"].item() == 30
    result = cellpace.estimate(world["logs"], window_s=40, estimators=count)
    assert result.metrics["window_s"].item() == 40
    assert "overruled" in [note.code for note in result.notes]


def test_a_calibrated_object_keeps_its_name_and_gets_its_warnings(world):
    calibrated = cellpace.Calibrated(calibration=world["model"], window_s=50)
    for result in (
        cellpace.estimate(world["logs"], estimators=calibrated),
        cellpace.run(SCENARIO | {"estimators": [calibrated]}),
    ):
        assert "'Calibrated': its weights and its interval were fitted" in str(result.notes)


def test_a_subclass_has_the_refusals_of_its_base():
    class Own(Count):
        pass

    for estimator, cause in [
        ({"local_density": True}, "local_density is for sites that cover an area"),
        ({"sites_only": True, "sectors": 3}, "remove one of the two"),
        ({"calibrate": True, "correction": [[1, 2]]}, "without a correction of its own"),
    ]:
        with pytest.raises(InputError, match=cause):
            cellpace.run(keys(layout=RAILWAY, estimators=[estimator | {"kind": Own}]))
    with pytest.raises(InputError, match="takes simulated trips"):
        log = pd.DataFrame({"time": range(30), "cell": np.arange(30) // 3 + 1})
        cellpace.estimate(log, density_per_km2=9, estimators={"kind": Own, "calibrate": True})


def test_an_object_of_a_subclass_keeps_what_was_added_to_it():
    class Scaled(Count):
        def estimate(self, t_s):
            return self.factor * super().estimate(t_s).speed_kmh

    scaled = Scaled(density_per_km2=DENSITY_PER_KM2)
    scaled.factor = 2
    plain_kmh, scaled_kmh = cellpace.run(SCENARIO | {"estimators": ["count", scaled]}).metrics[
        "mean_est_kmh"
    ]
    assert scaled_kmh == pytest.approx(2 * plain_kmh)
    assert scaled.sectors is None


class SectoredCount:
    def __init__(self, density_per_km2, sectors=1):
        self.density_per_km2 = density_per_km2
        self.sectors = sectors
        self.count = 0

    def observe(self, handover):
        self.count += 1

    def estimate(self, t_s):
        borders = 4 + (self.sectors if self.sectors > 1 else 0)
        return np.pi * self.count / (borders * t_s * np.sqrt(self.density_per_km2)) * 3600


def test_a_users_default_for_sectors_gives_way_and_an_object_is_warned_of():
    estimators = [SectoredCount, {"name": "object", "kind": SectoredCount(1000)}]
    scenario = keys(straight(60), poisson() | {"sectors": 3}, 10, estimators=estimators)
    result = cellpace.run(cellpace.load(scenario).to_dict())
    assert list(result.metrics["mean_est_kmh"]) == pytest.approx([60, 105], rel=0.08)
    (warning,) = result.notes
    assert "'object' cannot allow for sectors" in warning


@pytest.mark.parametrize("method", ["start", "observe", "measure"])
@pytest.mark.parametrize("form", ["yield", "async"])
def test_a_method_that_would_never_run_is_refused(method, form, world):
    def yielding(self, *events):
        yield

    async def waiting(self, *events):
        pass

    methods = {"observe": lambda self, handover: None, "estimate": lambda self, t_s: 1}
    lazy = type("Lazy", (), methods | {method: yielding if form == "yield" else waiting})
    with pytest.raises(InputError, match=f"Lazy.*{method} yields or is async"):
        cellpace.run(SCENARIO | {"estimators": [lazy]})
    with pytest.raises(InputError, match=f"Lazy.*{method} yields or is async"):
        cellpace.estimate(world["logs"], estimators=lazy)


class Rate:
    """Learns the speed that a handover a second stands for."""

    needs_calibration = True
    kmh_per_rate = 1.0
    count = 0

    def observe(self, handover):
        self.count += 1

    def estimate(self, t_s):
        return self.kmh_per_rate * self.count / t_s

    def calibrated_on(self, trips, notes):
        speeds_kmh = {str(number): 100 for number in range(10)}
        self.kmh_per_rate = 100 / trips.trace(self, speeds_kmh, 60, 60, 60)["est_kmh"].mean()
        return self

    def check_network(self, knowledge):
        if knowledge.sectors > 1:
            yield Note("Sectors are fine.", "lab.sectors")
            yield "it has never met sectors."


def test_a_users_estimator_has_the_hooks_of_ours():
    scenario = keys(straight(60), poisson() | {"sectors": 3}, 10, estimators=[Rate])
    result = cellpace.run(scenario, mute=["lab.sectors"])
    assert result.metrics["mean_est_kmh"].item() == pytest.approx(60, rel=0.08)
    assert result.notes == ["Warning: 'Rate' has never met sectors."]
    assert result.summary["notes"][0] == "'Rate': Sectors are fine."


def test_a_users_class_keeps_an_argument_called_model():
    class Learned(Rate):
        needs_calibration = False

        def __init__(self, model, calibration=2.0):
            self.kmh_per_rate = float(Path(model).read_text()) * calibration

    write("weights.txt", "0")
    result = cellpace.run(keys(estimators=[{"kind": Learned, "model": "weights.txt"}]))
    assert set(result.trace["est_kmh"]) == {0}


def test_a_fit_of_other_reports_is_refused(world):
    signal_fit = SignalFit(**vars(world["model"].signal_fit) | {"period_s": 0.2})
    estimators = [cellpace.SignalBased(signal_fit=signal_fit)]
    with pytest.raises(InputError, match="calibrated on a row each 0.2 s"):
        cellpace.run(SCENARIO | {"estimators": estimators})


class Wrapper:
    """It takes no window, but has that of the count within."""

    def __init__(self, density_per_km2, sectors=3, ping_pong_s=0.0):
        self.told = (sectors, ping_pong_s)
        self.inner = cellpace.ThreeGpp(density_per_km2=density_per_km2)
        self.window_s = self.inner.window_s

    def observe(self, handover):
        self.inner.observe(handover)

    def estimate(self, t_s):
        return sum(self.told)


@dataclasses.dataclass(kw_only=True)
class Redeclared(Count):
    window_s: float = 30


class OwnDefault(Count):
    def __init__(self, window_s=30, gain=1, **others):
        super().__init__(window_s=window_s, **others)


class OwnConstructor(Count):
    def __init__(self, density_per_km2):
        super().__init__(density_per_km2=density_per_km2, window_s=30)


@pytest.mark.parametrize(
    "given", [Redeclared, {"kind": OwnDefault, "gain": 2}, OwnConstructor, Wrapper, Wrapper(1000)]
)
def test_an_estimator_is_scored_on_the_window_that_its_class_gives_it(given):
    scenario = cellpace.load(
        keys(straight(60), estimators=[given, {"kind": Count, "window_s": 30}])
    )
    for each in (scenario, scenario.to_dict()):
        own, usual = (rows for _, rows in cellpace.run(each).trace.groupby("estimator"))
        assert list(own["t_s"]) == [30, 60]
        if "Wrapper" not in repr(given):
            assert list(own["est_kmh"]) == list(usual["est_kmh"])


class Sparser(Count):
    def __post_init__(self):
        self.density_per_km2 /= 4
        super().__post_init__()


def test_what_a_subclass_does_to_its_arguments_is_done_once():
    layout = poisson(1000)
    forms = [Count, {"kind": Sparser, "name": "class"}, Sparser(density_per_km2=1000)]
    scenario = cellpace.load(keys(straight(60), layout, estimators=forms))
    for each in (scenario, scenario.to_dict()):
        usual_kmh, *others_kmh = cellpace.run(each).metrics["mean_est_kmh"]
        assert others_kmh == pytest.approx([2 * usual_kmh] * 2)


def test_a_models_density_is_not_corrected_for_sectors_again(world):
    def counted(**sites):
        result = cellpace.estimate(world["logs"], model=world["model"], estimators=Count, **sites)
        return result.trace.query("estimator == 'count'")["est_kmh"]

    pd.testing.assert_series_equal(counted(sites=world["sites"]), counted())
    stated = {"path": world["sites"], "density_per_km2": DENSITY_PER_KM2}
    assert not counted(sites=stated).equals(counted())


@pytest.mark.parametrize(
    ("options", "told"), [({}, 3 + 0), ({"sectors": 1}, 1 + 0), ({"ping_pong_s": 20}, 3 + 20)]
)
def test_on_logs_a_default_gives_way_to_what_is_stated_and_to_nothing_else(world, options, told):
    result = cellpace.estimate(world["logs"], density_per_km2=100, estimators=Wrapper, **options)
    assert set(result.trace["est_kmh"]) == {told}


def test_a_stated_density_that_is_far_from_a_railways_is_warned_of():
    sites = pd.DataFrame({"id": range(60), "x_m": 500.0 * np.arange(60), "y_m": 0.0})
    train = cellpace.Linear(speed_kmh=300, start_m=(0, 30), heading_deg=0)
    result = cellpace.run(keys(train, {"kind": "file", "path": sites, "density_per_km2": 30}))
    on_logs = cellpace.estimate(result.handovers, sites=sites, density_per_km2=30, window_s=12)
    for each in (result, on_logs):
        assert "stated_density" in [note.code for note in each.notes]


def test_hooks_that_answer_in_another_form():
    class Blunt(Count):
        def check_network(self, knowledge):
            return "it is in doubt."

    class Yielding(Count):
        def estimate(self, t_s):
            yield 12

    assert cellpace.run(keys(estimators=[Blunt])).notes == ["Warning: 'Blunt' is in doubt."]
    with pytest.raises(InputError, match="its method estimate yields"):
        cellpace.run(keys(estimators=[Yielding]))
