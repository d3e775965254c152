"""The Compose and Kubernetes files: their form, and their commands run as plain processes."""
import concurrent.futures
import subprocess

import pytest
import yaml

from tests.service.daemon import ROOT, run_program

DOCKER = ROOT / "docker"
OBJECTS = {(item["kind"], item["metadata"]["name"]): item
           for path in (DOCKER / "kubernetes").glob("*.yaml") for item in yaml.safe_load_all(path.read_text())}
PODS = {kind: item["spec"]["template"] for (kind, _), item in OBJECTS.items() if "template" in item["spec"]}

pytestmark = pytest.mark.outside


def localize(words, replacements):
    for old, new in {"/usr/local/share/tangentd": DOCKER, **replacements}.items():
        words = [word.replace(old, str(new)) for word in words]
    return words


def error_of_tumble(daemon):
    printed = subprocess.check_output(["sh", DOCKER / "tumble.sh", "-0.7", "1.8"])
    return daemon.distance("quaternion", daemon.evaluate("tumble", [[-0.7, 1.8]])["values"][0],
                           [float(word) for word in printed.split()])


def test_the_simulation_of_the_compose_file_feeds_its_daemon(start):
    services = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
    assert all((DOCKER / each["build"]["context"] / each["build"]["dockerfile"]).exists() for each in services.values())
    simulation = services["simulation"]
    assert simulation["environment"] == {**services["tangentd"]["environment"], "TANGENTD_URL": "http://tangentd:8080"}
    daemon = start(environment={"TANGENTD_TOKEN": "secret"}, token="secret")
    done = run_program(*localize(simulation["command"], {}), TANGENTD_URL=daemon.url, TANGENTD_TOKEN="secret")
    assert done.returncode == 0, done.stderr
    assert error_of_tumble(daemon) < 1e-6


def test_the_kubernetes_objects_refer_to_one_another():
    assert set(PODS) == {"StatefulSet", "Deployment", "Job"}
    for (kind, _), item in OBJECTS.items():
        spec = item["spec"]
        if kind == "Service":
            [pod] = [pod for pod in PODS.values() if spec["selector"].items() <= pod["metadata"]["labels"].items()]
            assert spec["ports"][0]["targetPort"] == pod["spec"]["containers"][0]["ports"][0]["name"]
        elif kind == "HorizontalPodAutoscaler":
            target = OBJECTS[spec["scaleTargetRef"]["kind"], spec["scaleTargetRef"]["name"]]
            assert "cpu" in target["spec"]["template"]["spec"]["containers"][0]["resources"]["requests"]
        else:
            pod = spec["template"]
            assert kind == "Job" or spec["selector"]["matchLabels"] == pod["metadata"]["labels"]
            volumes = pod["spec"]["volumes"] + [claim["metadata"] for claim in spec.get("volumeClaimTemplates", [])]
            mounts = pod["spec"]["containers"][0]["volumeMounts"]
            assert {mount["name"] for mount in mounts} == {volume["name"] for volume in volumes}


def test_the_commands_of_the_kubernetes_pods_work_together(start, tmp_path):
    containers = {kind: pod["spec"]["containers"][0] for kind, pod in PODS.items()}
    (tmp_path / "token").write_text("write")
    (tmp_path / "read-token").write_text("read")
    replacements = {"/secrets": tmp_path}
    primary = start(*localize(containers["StatefulSet"]["args"][1:], replacements), token="write")
    job = primary.post("/fit", {"name": "tumble", "manifold": "quaternion", "domain": [[-1, 1], [1.5, 2.5]],
                                "tolerance": 1e-6}).ok(202)
    replacements.update({"http://tangentd-primary:8080": primary.url, "$(JOB)": job["id"]})
    replica = start(*localize(containers["Deployment"]["args"][1:], replacements), token="read")
    for kind, daemon in ("StatefulSet", primary), ("Deployment", replica):
        for probe in "startupProbe", "livenessProbe", "readinessProbe":
            daemon.get(containers[kind][probe]["httpGet"]["path"], Authorization="").ok()
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        pods = list(pool.map(lambda _: run_program(*localize(containers["Job"]["args"], replacements)), range(2)))
    assert [pod.returncode for pod in pods] == [0, 0], pods
    assert error_of_tumble(replica) < 1e-6
