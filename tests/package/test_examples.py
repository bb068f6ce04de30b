"""The files in docker/, judged by their formats' published schemas, and by Inkless itself."""

import re
import sys

import pytest
import yaml

from emulator.cli.serve import command
from emulator.fleet import read_fleet
from tests.support.install import ROOT
from tests.support.outside import run

DOCKER = ROOT / "docker"
KUBERNETES = "1.37"


def judge(module, *arguments):
    code = f"import sys; from {module} import main; sys.exit(main())"
    return run(sys.executable, "-c", code, *arguments, check=False)


def misspelt(tmp_path, name, word):
    """A copy that the judge must refuse."""
    path = tmp_path / name
    path.write_text((DOCKER / name).read_text().replace(f"{word}:", f"{word}x:"))
    return path


@pytest.mark.parametrize(
    ("schema", "names", "word"),
    [
        ("compose-spec", ["compose.yaml", "compose.host.yaml", "compose.usbip.yaml"], "cap_drop"),
        ("github-workflows", ["github-actions.yaml"], "ports"),
    ],
)
def test_schemas_accept_the_files(tmp_path, schema, names, word):
    check = ("check_jsonschema", "--builtin-schema", f"vendor.{schema}")
    done = judge(*check, *(DOCKER / name for name in names))
    assert (done.returncode, "ok -- validation done" in done.stdout) == (0, True), done
    assert f"{word}x" in judge(*check, misspelt(tmp_path, names[0], word)).stdout


def test_kubernetes_schema_accepts_the_manifest(tmp_path):
    check = ("kubernetes_validate.__main__", "--strict", "-k", KUBERNETES)
    done = judge(*check, DOCKER / "kubernetes.yaml")
    assert (done.returncode, done.stdout.count("passed for resource")) == (0, 4), done
    assert judge(*check, misspelt(tmp_path, "kubernetes.yaml", "livenessProbe")).returncode


def test_the_manifest_s_settings_run_a_pod_s_fleet(serve, tmp_path):
    objects = {o["kind"]: o for o in yaml.safe_load_all((DOCKER / "kubernetes.yaml").read_text())}
    (container,) = objects["StatefulSet"]["spec"]["template"]["spec"]["containers"]
    (tmp_path / "fleet.toml").write_text(objects["ConfigMap"]["data"]["fleet.toml"])
    variables = {entry["name"]: entry.get("value") for entry in container["env"]}
    variables |= {
        "INKLESS_IDENTITY": "inkless-2",
        "INKLESS_TOKEN": objects["Secret"]["stringData"]["token"],
        "INKLESS_FLEET": str(tmp_path / "fleet.toml"),
    }
    pod = serve(env=variables)
    assert len(pod.devices) == 20
    assert f"?token={pod.token}" in pod.log()
    # The kubelet names the pod by its address, and has no token.
    probe = container["livenessProbe"]["httpGet"]["path"]
    assert pod.request("GET", probe, headers={"Host": "192.0.2.7:8631"}).status == 200


def test_every_variable_in_them_is_one_that_serve_reads():
    text = "".join(path.read_text() for path in DOCKER.iterdir())
    known = {parameter.envvar for parameter in command.params}
    assert set(re.findall(r"INKLESS_\w+", text)) - known == {"INKLESS_IMAGE"}


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "inkless.service"
    unit.write_text((DOCKER / unit.name).read_text().replace("=/opt/inkless/", f"={sys.prefix}/"))
    assert unit.name not in run("systemd-analyze", "verify", unit).stderr


def test_the_manual_s_fleet_file_is_one(tmp_path):
    (text,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/fleet.md").read_text(), re.S)
    (tmp_path / "fleet.toml").write_text(text)
    assert len(read_fleet(tmp_path / "fleet.toml")) == 22
