"""Other programs' files in a live lab."""

from tests.importers.writer import small_campus
from tests.live.harness import spantree


def test_an_ensp_project_carries_traffic_and_fails_over(tmp_path):
    result = spantree("lab", small_campus(tmp_path).write(), "--test", "failover")
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("0% dropped (2/2 received)") == 2
    assert "PC1 -> PC2" in result.stdout and "root SW1 (0.4c:1f:cc:00:00:03)" in result.stdout
