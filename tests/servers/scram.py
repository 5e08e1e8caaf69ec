"""SCRAM, an independent solver of Open-PSA fault trees. It checks its input against the format's schema."""

import subprocess
from types import SimpleNamespace
from xml.etree import ElementTree

from tests.servers.process import require_program


def scram(*arguments):
    analyses = ["--bdd", "--probability", "true", "--importance", "true", "--ccf", "true"]
    ended = subprocess.run([require_program("scram"), *analyses, *map(str, arguments)], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    report = ElementTree.fromstring(ended.stdout)
    (products,) = report.iter("sum-of-products")
    return SimpleNamespace(
        probability=float(products.get("probability")),
        cut_set_count=int(products.get("products")),
        importances={_name(event): event.attrib for event in report.iterfind("results/importance/*")},
    )


def _name(event):
    if event.tag == "ccf-event":
        return f"{event.get('ccf-group')}({','.join(member.get('name') for member in event)})"
    return event.get("name")
