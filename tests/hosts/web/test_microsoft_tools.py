"""The manifest and the metadata, by Microsoft's npm tools.

Its check of an XML manifest is a web service. So the manifest is converted to JSON, whose check is offline.
"""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from homes import USERS_ENVIRONMENT
from lxml import etree

from xlforecast.functions import FORMULAS
from xlforecast.hosts.web import addin
from xlforecast.hosts.web.site import Site

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def tools(tmp_path_factory):
    folder = tmp_path_factory.mktemp("npm")
    shutil.copy(Path(__file__).with_name("package.json"), folder)
    install = ["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund"]
    subprocess.run(install, cwd=folder, env=USERS_ENVIRONMENT, check=True)
    return folder


def run(tools, name, *arguments):
    return subprocess.run(
        [tools / "node_modules/.bin" / name, *arguments], cwd=tools, capture_output=True, text=True
    )


def validated(tools, manifest):
    (tools / "manifest.xml").write_bytes(manifest)
    run(
        tools, "office-addin-manifest-converter", "convert", "manifest.xml", "-o", "converted"
    ).check_returncode()
    return run(tools, "office-addin-manifest", "validate", "converted/manifest.json")


def test_the_manifest_is_read_and_valid(tools):
    manifest = addin.manifest(Site())
    result = validated(tools, manifest)
    assert result.returncode == 0, result.stdout
    said = run(tools, "office-addin-manifest", "info", "manifest.xml").stdout
    assert "Hosts: Workbook" in said and "Source Location: https://localhost:8753/index.html" in said
    assert "not valid" in validated(tools, manifest.replace(b"https:", b"ftp:")).stdout


def test_each_resource_of_the_manifest_exists():
    manifest = etree.fromstring(addin.manifest(Site()))
    assert set(manifest.xpath("//@resid")) == set(manifest.xpath("//*[@DefaultValue]/@id"))


def test_the_metadata_is_what_the_generator_derives_from_the_script(tools):
    (tools / "functions.js").write_text(addin.script())
    result = run(tools, "custom-functions-metadata", "generate", "functions.js", "derived.json")
    assert "Error" not in result.stdout + result.stderr
    derived, ours = json.loads((tools / "derived.json").read_text()), addin.metadata()
    for function in ours["functions"]:  # the script carries no help
        del function["description"]
        for parameter in function["parameters"]:
            parameter["name"] += "_"
            del parameter["description"]
    assert derived["functions"] == ours["functions"] and len(ours["functions"]) == len(FORMULAS)
    assert derived.items() <= ours.items()
