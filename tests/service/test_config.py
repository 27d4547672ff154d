import pytest

from fou_stream import FOU
from fou_stream.analysis.records import arguments
from fou_stream.kafka import config
from fou_stream.kafka.brokers import Brokers
from tests.helpers import command


def estimator_of(profile):
    return repr(FOU(**arguments(profile.settings(live=True))))


@pytest.fixture
def load(tmp_path):
    def load(text="", environment=None, **flags):
        (tmp_path / "c.toml").write_text(text)
        return config.load(str(tmp_path / "c.toml"), environment or {}, flags)

    return load


def test_by_default_it_forgets_and_listens_on_loopback(load):
    settings = load()
    assert estimator_of(settings.profile("any")) == "FOU(halflife=4096.0)"
    assert settings.service.listen.startswith("127.0.0.1:")


def test_flags_override_the_environment_which_overrides_the_file(load):
    settings = load(
        '[kafka]\ntopic = "file"\ngroup = "file"\nbrokers = "file"\n[estimator]\nwindow = 100',
        {
            "FOU_STREAM_KAFKA__TOPIC": "env",
            "FOU_STREAM_KAFKA__GROUP": "env",
            "FOU_STREAM_DATA": "/x",
            "FOU_STREAM_ESTIMATOR__HALFLIFE": "50",
            "FOU_STREAM_ESTIMATOR__SCALES": "[8, inf]",
        },
        kafka={"topic": "flag"},
    )
    assert (settings.kafka.topic, settings.kafka.group, settings.kafka.brokers) == (
        "flag",
        "env",
        "file",
    )
    assert (
        settings.estimator.window,
        settings.estimator.halflife,
        settings.estimator.scales[0],
    ) == (None, 50, 8)


def test_the_first_fitting_pattern_adds_to_the_defaults(load):
    settings = load(
        "[estimator]\ndt = 5\nhalflife = 99\n"
        '[[streams]]\nmatch = "eth*"\nkind = "counter"\nwindow = 64\n'
        '[[streams]]\nmatch = "e*"\nhalflife = inf'
    )
    assert [estimator_of(settings.profile(name)) for name in ("eth0", "en1", "x")] == [
        "FOU(dt=5.0, kind='counter', window=64)", "FOU(dt=5.0)", "FOU(dt=5.0, halflife=99.0)",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "environment", "cause"),
    [
        ("[estimator]\nhalf_life = 9", {}, "'half_life' is unknown; did you mean 'halflife'"),
        ("[kafak]", {}, "did you mean 'kafka'"),
        ('[[streams]]\nmatch = "a"\nknd = "price"', {}, "did you mean 'kind'"),
        ("", {"FOU_STREAM_KAFKA__TOPICS": "x"}, "FOU_STREAM_KAFKA__TOPICS"),
        ("[[streams]]\ndt = 1", {}, "needs a pattern"),
        ('[estimator]\nwindow = "many"', {}, "window"),
        ("[estimator]\nwindow = 3", {}, "window must be"),
        ("[estimator]\nwindow = 100\nhalflife = 100", {}, "not both"),
        ('[kafka]\noutput_topic = "ticks"', {}, "two jobs"),
        ('[kafka]\npassword = "secret"', {}, "keep the password out"),
        ("topic = 1", {}, "section"),
        ("[kafka", {}, "not TOML"),
        ('[kafka]\nsasl_mechanism = "PLAIN"', {}, "needs a username"),
        ('[kafka]\ntls = true\nca_file = "absent.pem"', {}, "ca_file"),
    ],
)
def test_mistakes_are_named(load, text, environment, cause):
    with pytest.raises(ValueError, match=cause) as raised:
        Brokers(load(text, environment).kafka)
    assert "secret" not in str(raised.value)


def test_the_password_is_not_in_the_repr(load):
    assert "secret" not in repr(load("", {"FOU_STREAM_KAFKA__PASSWORD": "secret"}))


def test_the_command_reports_a_bad_config_and_fails(tmp_path):
    done = command("serve", "--config", tmp_path / "absent.toml")
    assert (done.returncode, done.stdout) == (1, "")
    assert "absent.toml: No such file" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_the_file_may_be_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "c.toml").write_text('[[streams]]\nmatch = "café*"\nwindow = 99\n', encoding)
    assert config.load(str(tmp_path / "c.toml"), {}, {}).profile("café 1").window == 99


def test_the_images_address_is_only_a_default(load):
    image = {"FOU_STREAM_DEFAULT_LISTEN": "127.0.0.2:1"}
    assert load("", image).service.listen == "127.0.0.2:1"
    assert load('[service]\nlisten = "127.0.0.3:2"', image).service.listen == "127.0.0.3:2"
