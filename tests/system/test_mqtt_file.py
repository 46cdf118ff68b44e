"""The file that `lem-agent --mqtt` takes."""

import re

import pytest

from broker import free_port
from metering import community
from mqtt_house import HOUSE, STORING, agent_of
from programs import ROOT, run, write_scenario

EXAMPLES = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/mqtt.md").read_text(), re.DOTALL) + [
    (ROOT / "conf/examples/mqtt.yaml").read_text()]


@pytest.mark.parametrize("number", range(len(EXAMPLES)))
def test_the_examples_are_accepted(tmp_path, broker, number):
    scenario = community(tmp_path, [STORING])
    (tmp_path / "mqtt.password").write_text("secret")
    (tmp_path / "mqtt.yaml").write_text(
        re.sub(r"(?m)^broker: .*", f"broker: {broker.address}", EXAMPLES[number]))
    with agent_of(scenario, f"127.0.0.1:{free_port()}", broker) as agent:
        agent.await_log("connected to the broker")
    assert "warning" not in agent.log.read_text()


SOURCE = "broker: 127.0.0.1:1\nsources:\n  - "


@pytest.mark.parametrize("text, error", [
    ("", "the file needs the broker's address"),
    ("brokr: x", ":1: unknown key 'brokr'; did you mean 'broker'?"),
    ("broker: ws://x", ":1: broker must be HOST or HOST:PORT"),
    ("broker: x:99999", ":1: broker must be HOST or HOST:PORT"),
    ("broker: mqtt://x\ntls: true", ":1: the file both asks for TLS and rules it out"),
    ("broker: x\npassword: y", ":2: put the password in a file of its own"),
    ("broker: x\nusername: u\npassword_file: absent", ":3: cannot read password_file"),
    ("broker: x\nca_file: scenario.yaml", "scenario.yaml holds no certificate"),
    ("broker: x\nkey_file: scenario.yaml", ":2: give both certificate_file and key_file"),
    ("broker: x\npublish: false", ":2: with no sources and 'publish: false' there is nothing"),
    (SOURCE + "preset: tasmot", ":3: unknown preset 'tasmot'; did you mean 'tasmota'?"),
    (SOURCE + "preset: shelly", ":3: the preset shelly needs 'topic'"),
    (SOURCE + "topic: a", ":3: the source gives no value"),
    (SOURCE + "import: a/+/b", ":3: the topic 'a/+/b' has a wildcard"),
    (SOURCE + "import: {path: a}", ":3: import needs a topic"),
    (SOURCE + "import: a\n    unit: mwh", ":4: unknown unit 'mwh'"),
    (SOURCE + "import: a\n    unit:", ":4: unit is empty"),
    (SOURCE + "import: a\n    net: b", ":3: give either net, or import and export"),
    (SOURCE + "import: a\n    charge: b", ":4: charge needs its own unit"),
    (SOURCE + "import: [a, {topic: b, unit: W}]", ":3: the sum for import cannot add W to kWh"),
    (SOURCE + "import: a\n  - import: b", ":4: import comes from line 3 already"),
    (SOURCE + "generation: a", ":3: house needs its meter too"),
    (SOURCE + "import: a\n    participant: hose", "no participant 'hose'; did you mean 'house'?"),
    (SOURCE + "{preset: home-assistant, topic: ha, import: grid}", ":3: 'grid' is no entity"),
    (SOURCE + "import: a\nspool: scenario.yaml/x", "scenario.yaml"),
])
def test_a_wrong_file_is_refused_with_place_and_cause(tmp_path, text, error):
    scenario = write_scenario(tmp_path, [HOUSE])
    (tmp_path / "mqtt.yaml").write_text(text)
    assert error in run("lem-agent", scenario, "--name", "house", "--mqtt", tmp_path / "mqtt.yaml",
                        status=1).stderr
