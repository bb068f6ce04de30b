import re
import sys

import pytest

from firmware_sim.formats.pdf import limits as pdf_limits
from tests.limits.table import LIMITS
from tests.manual.generate import ROOT, all_rules
from tests.support.caps import capped

ROWS = [row for rows in LIMITS.values() for row in rows]


def test_each_limit_has_a_test_under_the_caps():
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    marks = "".join(re.findall(r"^@limit\(([^)]*)\)", tests, re.MULTILINE))
    assert set(re.findall(r'"([\w-]+)"', marks)) == {row[0] for row in ROWS}


def test_the_table_has_each_limit_of_pdf():
    stated = {row[0] for row in LIMITS["Reading PDF"]}
    assert stated == {name for name in vars(pdf_limits) if name.startswith("MAX_")}


def test_the_findings_in_the_table_exist():
    named = {code for row in ROWS for code in re.findall(r"`(\w+\.[\w-]+)`", row[3])}
    assert named - {rule.code for rule in all_rules()} == set()


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_the_caps_bite():
    with pytest.raises(MemoryError), capped(memory_bytes=2**24):
        bytearray(2**28)
    with pytest.raises(pytest.fail.Exception, match="CPU time"), capped(cpu_s=0.05):
        any(number < 0 for number in range(10**9))
