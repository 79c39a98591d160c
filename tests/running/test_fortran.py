"""What a real Fortran program reads from the fields that a template fills."""

import os
import shutil
import subprocess

import pytest

from bayesabc import Command

FIELDS = {"10.4g": "G10.4", "10": "F10.4", "10.3E": "E10.3", "<10.4G": "F10.2", "+10.3e": "D10.3"}
PROGRAM = f"""program echo
  double precision :: x({len(FIELDS)})
  open (1, file="fields.txt")
  read (1, '({",".join(FIELDS.values())})') x
  print '(9ES15.6)', x
end program
"""


@pytest.fixture(scope="module")
def echo(tmp_path_factory):
    if not shutil.which("gfortran"):
        assert not os.environ.get("CI"), "CI must install gfortran"
        pytest.skip("needs gfortran")
    folder = tmp_path_factory.mktemp("fortran")
    (folder / "echo.f90").write_text(PROGRAM)
    (folder / "fields.txt").write_text("".join(f"{{x:{form}}}" for form in FIELDS) + "\n")
    subprocess.run(["gfortran", "echo.f90", "-o", "echo"], cwd=folder, check=True)
    return Command(["./echo"], templates=["fields.txt"], directory=folder)


@pytest.mark.parametrize("value", [1234.0, 1e-5, -2e20, 7.0, 0.0, 0.123456789, 1e16])
def test_it_reads_the_value_that_was_meant(echo, value):
    assert echo.run({"x": value}, 1).tolist() == pytest.approx([value] * len(FIELDS), rel=1e-3)
