import pytest

from edm_job.errors import UsageError
from edm_job.settings import load_settings
from edm_job.settings.loading import setting_names
from tests import ROOT


def from_yaml(tmp_path, text, pairs=(), flags=None):
    (tmp_path / "settings.yaml").write_text(text)
    return load_settings(tmp_path / "settings.yaml", pairs, flags)


def test_flags_win_over_pairs_which_win_over_the_file(tmp_path):
    settings = from_yaml(tmp_path, "radius: 1\ntau: 1\nhalf_life: 2h", ["radius=2", "tau=2"], {"radius": "3"})
    assert (settings.radius.amount, settings.tau.amount, settings.half_life.amount) == (3, 2, 7_200_000)


def test_names_stay_as_written(tmp_path):
    settings = from_yaml(
        tmp_path, "tenant: no\nfeatures: [010, on]\ntenants: {007: {tau: 1}, null: {tau: 2}}"
    )
    assert (settings.tenant, settings.features, list(settings.tenants)) == (
        "no",
        ("010", "on"),
        ["007", "null"],
    )


def test_dotted_keys_reach_sections_and_maps():
    settings = load_settings(pairs=["limits.dimensions=9", "flink.state.backend.type=rocksdb", "half-life=5"])
    assert (settings.limits.dimensions, settings.half_life.amount) == (9, 5)
    assert settings.flink == {"state.backend.type": "rocksdb"}


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ("raduis=1", "unknown setting raduis; the nearest is radius"),
        ("model.half_life=1", "the nearest is half_life"),
        ("limits.dimension=1", "the nearest is limits.dimensions"),
        ("tenants.a.halflife=1", "the nearest is tenants.a.half_life"),
        ("engine=inlin", "engine.*the nearest is inline"),
        ("metric=cosin", "metric.*cosine"),
        ("radius=0", "radius"),
        ("radius=-1", "radius.*negative"),
        ("radius=nan", "radius"),
        ("radius=5km", "radius.*haversine"),
        ("half_life=0", "half_life.*more than 0"),
        ("half_life=3 fortnights", "half_life.*units"),
        ("parallelism=0", "parallelism"),
        ("tenants.a.alpha=7", r"tenants\.a\.alpha"),
        ("radius", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_named_in_one_line(pair, message):
    with pytest.raises(UsageError, match=message) as caught:
        load_settings(pairs=[pair])
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [("radius: 1\nradius: 2", "line 2: radius is given twice"), ("a: [", "line 1"), ("- 1", "name: value")],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    with pytest.raises(UsageError, match=message):
        from_yaml(tmp_path, text)


@pytest.mark.parametrize("example", sorted((ROOT / "conf").glob("*.yaml")), ids=lambda path: path.name)
def test_the_examples_load(example):
    assert load_settings(example).model_fields_set


@pytest.mark.parametrize("name", list(setting_names()))
def test_null_gives_any_setting_its_default(name):
    assert load_settings(pairs=[f"{name}=null"]).model_dump() == load_settings().model_dump()


def test_null_takes_back_what_the_file_says(tmp_path):
    (path := tmp_path / "job.yaml").write_text("out: a\nradius: 2\nflink: {a.b: c}\nlive: {idle_after: 1s}")
    pairs = ["out=null", "flink.a.b=null", "live.idle_after=null", "tenants.t.radius=null"]
    settings = load_settings(path, pairs)
    assert (settings.out, settings.flink, settings.live.idle_after) == ("out", {}, 10_000)
    assert settings.for_tenant("t").radius is None and settings.for_tenant("u").radius.amount == 2
