import kubernetes_validate
import pytest
import yaml

from tests.support.scenarios import ROOT
from tsctsf.config.sources import load_settings

DEPLOY = ROOT / "docs" / "deploy"
MANIFESTS = {e["kind"]: e for e in yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())}
IMAGE_VARIABLES = {"TSCTSF_HOST": "0.0.0.0"}


def validate(manifest):
    kubernetes_validate.validate(manifest, kubernetes_validate.latest_version(), strict=True)


def test_the_manifests_fit_the_kubernetes_schemas():
    for manifest in MANIFESTS.values():
        validate(manifest)
    with pytest.raises(kubernetes_validate.ValidationError):
        validate(MANIFESTS["StatefulSet"] | {"spec": MANIFESTS["StatefulSet"]["spec"] | {"x": 1}})


def test_each_replica_gets_an_api_root_of_its_own(tmp_path):
    (path := tmp_path / "c.yaml").write_text(MANIFESTS["ConfigMap"]["data"]["tsctsf.yaml"])
    (container,) = MANIFESTS["StatefulSet"]["spec"]["template"]["spec"]["containers"]
    (template,) = (each["value"] for each in container["env"] if each["name"] == "TSCTSF_API_ROOT")
    root = template.replace("$(POD)", "tsctsf-1").replace("$(NAMESPACE)", "lab")
    settings = load_settings(path, IMAGE_VARIABLES | {"TSCTSF_API_ROOT": root}, {})
    assert settings.api_root == "http://tsctsf-1.tsctsf.lab.svc:7777"


@pytest.mark.parametrize(("service", "remote"), [("standalone", False), ("open5gs", True)])
def test_each_compose_service_mounts_a_configuration_that_loads(service, remote):
    mounts = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"][service]["volumes"]
    (name,) = (each.partition(":")[0] for each in mounts if ":/etc/tsctsf.yaml" in each)
    assert load_settings(DEPLOY / name, IMAGE_VARIABLES, {}).core.has_remote_pcf == remote
