import re

import pytest

from tests.manual.generate import ROOT, all_rules, filled, pages

each_page = pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)


@each_page
def test_generated_parts_are_current(page):
    assert page.read_text() == filled(page), "run ./dev docs"


@each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"]\((?!https?:)([^)#\s]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in pages()[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_finding_code_is_named_by_a_test():
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("*.py"))
    assert [rule.code for rule in all_rules() if f'"{rule.code}"' not in tests] == []
