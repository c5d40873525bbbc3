import dataclasses
import sys

import pytest
from experiments import SMALL, command, configure

import cuffless
from cuffless import CufflessError
from cuffless.config.catalogue import Catalogue
from cuffless.config.composition import compose_runs
from cuffless.models.building import build_estimator
from cuffless.pipeline.jobs import plan_jobs

pytestmark = pytest.mark.usefixtures("workplace")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("protocol=lui2020", "Did you mean 'liu2020'.*sanuki2017"),
        ("variant=strikt", "Did you mean 'strict'.*published"),
        ("model=random_forrest", "Did you mean 'random_forest'"),
        ("scale=big", "paper, quick, standard"),
        ("sede=1", "Did you mean 'seed'"),
        ("dataset.pth=x", "Did you mean 'dataset.path'"),
        ("dataset.simulator.subject=2", "Did you mean 'dataset.simulator.subjects'"),
        ("preprocess.trough=end", "Did you mean 'ending'.*starting"),
        ("split.trian=0.5", "Did you mean 'split.train'"),
        ("split.train=0.9", "add up to less than 1"),
        ("targets=[sbp,mean]", "dbp, map, sbp"),
        ("seed=x", "seed='x' is not valid"),
        ("features.columns=[pat_fot]", "Did you mean 'pat_foot'"),
        ("model=random_forest model.params.n_estimator=5", "Did you mean 'n_estimators'"),
        ("model=random_forest model.params.n_estimators=-5", "must be an int"),
        ("model=gp_matern52 model.params.kernel=cubic", "matern52"),
        ("model.params.max_depth=2", "needs one model"),
        ("models.forest.scale=true", "Unknown model of this run"),
        ("seed=1,2", "Add -m"),
        ("liu2020", "Write key=value"),
        ("variant=strict split=shuffled", "allows no leak"),
        ("variant=strict training.select_on=all", "allows no leak"),
        ("protocol=wang2014 variant=strict model=previous_measured", "measured pressure"),
        ("protocol=wang2014 split=leave_one_subject_out", "unseen subjects"),
        ("model=physics", "needs pwv_slope, which features=liu2020 lacks"),
        ("dataset=simulated dataset.path=x", "reads no dataset.path"),
        ("model=linear model.exclude=[pat_fot]", "Did you mean 'pat_foot'"),
        ("protocol=wang2014 model=xgboost model.previous_pressure=estimated", "regressions of wang2014"),
        ("protocol=wang2014 model=previous_estimate features=ppg_only", "cannot fill in"),
        ("protocol=sanuki2017 model=knn training.selection.method=correlation", "select_on=all"),
        ("+custom_features.slow_rr=math.sin", "would replace a built-in"),
        ("+custom_features.sawtooth=math.sin", "would replace a built-in"),
        ("+custom_features.delay_step=math.sin", "would replace a built-in"),
        ("+custom_features.rr_departure=math.sin", "would replace a built-in"),
        ("model=linear model.scal=true", "Did you mean 'scale'"),
        ("model=linear model.calibration=personal split=one_reading", "own training rows"),
        ("parallel=dask", "parallel.address"),
    ],
)
def test_a_mistake_is_refused_with_the_way_out(words, message):
    with pytest.raises(CufflessError, match=message):
        configure(*words.split())


@pytest.mark.parametrize("protocol", Catalogue().choices("protocol"))
def test_every_protocol_composes_at_every_scale(protocol):
    configs = compose_runs(
        [f"protocol={protocol}", "scale=quick,standard,paper", "variant=strict"], multirun=True
    )
    assert [config.split.leaks for config in configs] == [False] * 3
    searches = [{name: model.model_dump() for name, model in config.models.items()} for config in configs]
    assert searches[1] == searches[2]
    assert bool(configs[0].protocol.scale_note) == (searches[0] != searches[1])


def test_parts_combine_freely_and_the_user_has_the_last_word():
    config = configure(
        "protocol=he2016", "split=leave_one_subject_out", "model=xgboost", "model.params.max_depth=2"
    )
    assert (config.variant, config.features.name, config.split.folds) == ("published", "he2016", None)
    assert list(config.models) == ["xgboost"]
    assert config.models["xgboost"].params["max_depth"] == 2


def test_a_picked_model_keeps_the_protocols_settings():
    trees = [
        configure(f"protocol={name}", "model=random_forest").models["random_forest"]
        for name in ("liu2020", "he2016")
    ]
    assert [model.params["n_estimators"] for model in trees] == [50, 100]


def test_a_path_is_taken_as_typed_and_never_simulated():
    config = configure("protocol=he2016", "dataset.path=Étude (2), a=b/${x}", "output=runs/${protocol.name}")
    assert (config.dataset.name, config.dataset.simulator) == ("folder", None)
    assert (config.dataset.path, config.output) == ("Étude (2), a=b/${x}", "runs/he2016")


def test_a_sweep_gives_each_run_a_folder_of_its_own():
    jobs = plan_jobs(["model=glob(gp_m*)", "seed=range(2)", "split.train=0.4,0.5", "output=out"], None, True)
    assert len({job.folder for job in jobs}) == 4
    assert {(job.config.seed, job.config.split.train) for job in jobs} == {
        (0, 0.4),
        (0, 0.5),
        (1, 0.4),
        (1, 0.5),
    }
    assert {job.folder.parent.name for job in jobs} == {"out"}


def test_a_studys_file_wins_over_the_built_in_one_and_may_build_on_others(workplace):
    (workplace / "conf" / "model").mkdir(parents=True)
    (workplace / "conf/model/adaboost.yaml").write_text(
        "defaults: [random_forest, _self_]\nparams: {max_depth: 3}"
    )
    assert configure().models["adaboost"].params == {"n_estimators": 50, "max_depth": 3}
    (workplace / "conf/model/adaboost.yaml").write_text("params: [")
    with pytest.raises(CufflessError, match=r"adaboost\.yaml"):
        configure()


def write_models(workplace, **files):
    (workplace / "conf/model").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (workplace / f"conf/model/{name}.yaml").write_text(text)


@pytest.mark.parametrize(
    ("base", "line", "attribute", "value"),
    [
        ("knn", "n_neighbors: 40", "n_neighbors", 40),
        ("knn", "params: {n_neighbors: 40}", "n_neighbors", 40),
        ("gp_matern52", "kernel: exponential", "kernel", "exponential"),
        ("pat_rule", "mmhg_per_ms: 2", "mmhg_per_ms", 2),
        ("/model/knn.yaml", "n_neighbors: 40", "n_neighbors", 40),
    ],
)
def test_an_argument_in_a_file_wins_over_all_that_the_file_builds_on(workplace, base, line, attribute, value):
    write_models(workplace, wide=f"defaults: [{base}, _self_]\n{line}", wider="defaults: [wide]")
    for name in ("wide", "wider"):
        model = configure(f"model={name}").models[name]
        assert model.search is None
        assert getattr(build_estimator(model, "sbp", 0), attribute) == value


def test_a_protocols_argument_wins_over_the_models_search_and_leaves_the_rest_of_it(workplace):
    (workplace / "conf/protocol").mkdir(parents=True)
    (workplace / "conf/protocol/mine.yaml").write_text("defaults: [liu2020, _self_]\nmodels: {svr: {C: 7}}")
    model = configure("protocol=mine").models["svr"]
    assert (model.params["C"], list(model.search.grid)) == (7, ["gamma"])


def test_a_file_that_names_itself_builds_on_the_built_in_one_and_a_loop_is_named(workplace):
    write_models(
        workplace, knn="defaults: [knn, _self_]\nweights: distance", a="defaults: [b]", b="defaults: [a]"
    )
    knn = configure("model=knn").models["knn"]
    assert (knn.params["weights"], knn.params["n_neighbors"], knn.scale) == ("distance", 5, True)
    with pytest.raises(CufflessError, match=r"b\.yaml builds on model/a\.yaml, which leads back"):
        configure("model=a")
    write_models(workplace, a="defaults: [nothing]")
    with pytest.raises(CufflessError, match=r"a\.yaml builds on model/nothing\.yaml, and there is no such"):
        configure("model=a")


def test_defaults_that_reach_into_other_groups_are_composed_by_hydra(workplace):
    (workplace / "conf/protocol").mkdir(parents=True)
    (workplace / "conf/protocol/mine.yaml").write_text(
        "defaults: [{/model@models.mine: linear}, _self_]\nfeatures: liu2020\nsplit: time_order"
    )
    write_models(workplace, mine="contender: false")
    assert configure("protocol=mine").models["mine"].estimator == "sklearn.linear_model.LinearRegression"


@pytest.mark.parametrize("text", ["${oc.env:SECRET}", r"a\${oc.env:SECRET}", r"\\${seed} ${", "???"])
def test_text_in_a_saved_models_settings_stays_text(workplace, monkeypatch, text):
    monkeypatch.setenv("SECRET", "leaked")
    model = cuffless.load_model()
    features = model._features.model_copy(update={"name": text, "paper_names": {"rr": text}})
    dataclasses.replace(model, _features=features).save("odd.skops")
    config = configure(
        "model=saved", "model.path=odd.skops", "features.default_height_cm=${seed}", "seed=160"
    )
    assert (config.features.name, config.features.paper_names) == (text, {"rr": text})
    assert config.features.default_height_cm == 160


def test_a_parameter_that_the_user_sets_is_not_searched_away():
    assert configure("model=svr", "model.params.C=50").models["svr"].search.grid.keys() == {"gamma"}
    words = "protocol=he2016", "models.random_forest.params={min_samples_leaf:5,max_features:4}"
    forest = configure(*words).models["random_forest"]
    assert (forest.search, forest.target_params, forest.params["max_features"]) == (None, {"dbp": {}}, 4)


def test_the_ppg_only_forest_sees_no_arrival_time_of_any_feature_set():
    config = configure("features=recommended")
    kept = config.models["random_forest_ppg_only"].pick_columns(config.features.signal_columns)
    assert "rise_time" in kept
    assert [name for name in kept if "pat" in name] == []


def test_a_study_sets_defaults_and_a_variant_or_scale_may_hold_any_key(workplace):
    (workplace / "conf/protocol").mkdir(parents=True)
    (workplace / "conf/config.yaml").write_text("protocol: own\ntracking: {enabled: false}")
    (workplace / "conf/protocol/own.yaml").write_text(
        "features: liu2020\nsplit: time_order\nmodels: [linear, svr]\nscales: {quick: {models: [knn]}}\n"
        "variants: {strict: {models: [linear], analyses: [equations]}}"
    )
    config = configure()
    assert (list(config.models), config.protocol.analyses, config.tracking.enabled) == (
        ["linear"],
        ["equations"],
        False,
    )
    assert list(configure("scale=quick").models) == ["knn"]


@pytest.mark.parametrize(
    "text",
    [
        "_target_: sklearn.pipeline.Pipeline\nsteps:\n- [scale, {_target_: sklearn.preprocessing.StandardScaler}]\n"
        "- [ridge, {_target_: sklearn.linear_model.Ridge, alpha: 3}]",
        "_target_: sklearn.pipeline.make_pipeline\n_convert_: all\n_args_:\n"
        "- {_target_: sklearn.preprocessing.StandardScaler}\n- {_target_: sklearn.linear_model.Ridge, alpha: 3}",
    ],
)
def test_a_pipeline_is_declared_as_hydra_would_and_is_seeded_and_searched(workplace, text):
    (workplace / "conf/model").mkdir(parents=True)
    (workplace / "conf/model/own.yaml").write_text(text + "\nsearch: {grid: {ridge__tol: [0.1, 1]}}")
    built = build_estimator(configure("model=own").models["own"], "sbp", 7, {"ridge__tol": 1})
    assert (len(built), built[-1].alpha, built[-1].random_state, built[-1].tol) == (2, 3, 7, 1)


def test_an_argument_beside_the_target_is_overridden_in_either_spelling():
    for words in (
        ["model.n_estimators=7"],
        ["model.params.n_estimators=7"],
        ["models.random_forest={n_estimators:7}"],
    ):
        assert configure("model=random_forest", *words).models["random_forest"].params == {"n_estimators": 7}
    assert (
        configure("model=linear", "model._target_=sklearn.svm.SVR").models["linear"].estimator
        == "sklearn.svm.SVR"
    )


def test_inside_a_users_hydra_program_fit_leaves_their_config_and_their_hydra_alone(workplace):
    (workplace / "conf").mkdir()
    (workplace / "conf/config.yaml").write_text("rate: 3")
    (workplace / "app.py").write_text(
        "import cuffless, hydra\n"
        "from hydra.core.hydra_config import HydraConfig\n"
        "@hydra.main('conf', 'config', version_base='1.3')\n"
        "def main(config):\n"
        f"    print(cuffless.fit('protocol=liu2021', 'model=gp_matern52', *{SMALL}))\n"
        "    print(hydra.compose('config'), HydraConfig.get().job.name)\n"
        "main()"
    )
    printed = command(sys.executable, "app.py")
    assert "Model(gp_matern52" in printed
    assert "{'rate': 3} app" in printed
