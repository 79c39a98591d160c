import re
import subprocess
import sys
from pathlib import Path

README = Path(__file__).parents[1] / "README.md"


def test_the_example_runs_as_a_script_and_recovers_the_posterior(tmp_path):
    [code] = re.findall(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)
    script = tmp_path / "example.py"
    script.write_text(code + "print(*result.summary()['mean'])\n", encoding="utf-8")
    output = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True)
    mu, sigma = map(float, output.splitlines()[-1].split())
    assert abs(mu - 1.3) < 0.12
    assert abs(sigma - 2.1) < 0.12
    assert (tmp_path / "posterior.png").exists()
