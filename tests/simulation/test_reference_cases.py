import pytest

from tests import oracle, shared
from tests.simulation.bench import Bench, place

CASES = shared.cases()


@pytest.mark.parametrize("name", CASES)
def test_roles_before_and_after_the_cut(name):
    case = CASES[name]
    for accelerate in (True, False):
        bench = Bench(case["network"], accelerate=accelerate)
        assert bench.roles() == case["roles"]
        bench.cut(*place(case["cut"]))
        assert bench.converge()
        assert bench.roles() == case["roles_after_cut"]


def test_the_independent_calculation_agrees_with_every_case():
    for case in CASES.values():
        assert oracle.roles(case["network"]) == case["roles"]
        assert oracle.roles(case["network"], {case["cut"]}) == case["roles_after_cut"]
