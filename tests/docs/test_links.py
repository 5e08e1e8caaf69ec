import re
from functools import cache

import pytest

from scripts.reference.markdown import anchor
from tests.docs.manual import PAGES, ROOT, code_spans, name_of, prose


def links(page):
    """Each file, and the anchor in it."""
    for target in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, heading = target.partition("#")
        yield (page.parent / path).resolve() if path else page, heading


@cache
def anchors(page):
    return {anchor(heading) for heading in re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_its_links_and_paths_lead_somewhere(page):
    assert not [link for link in links(page) if not link[0].exists() or (link[1] and link[1] not in anchors(link[0]))]
    in_the_tree = r"(adapters|benchmarks|deploy|docs|models|scripts|tests|twin)/[\w./-]*"
    assert not [span for span in code_spans(page) if re.fullmatch(in_the_tree, span) and not (ROOT / span).exists()]


def test_the_readme_lists_every_page():
    assert not set(PAGES[1:]) - {path for path, _ in links(PAGES[0])}
