"""What a real Fortran program reads from the fields that a template fills."""

import os
import shutil
import subprocess

import numpy as np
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


ARRAYS = """program arrays
  double precision :: fixed(7), listed(7), rows(2, 3), named(7), one
  namelist /model/ named
  open (1, file="arrays.txt")
  read (1, '(3E12.4)') fixed
  read (1, *) listed
  read (1, *) rows(1, :)
  read (1, *) rows(2, :)
  read (1, '(F8.3)') one
  read (1, nml=model)
  print '(99ES15.6)', fixed, listed, named, rows(1, :), rows(2, :), one
end program
"""


@pytest.mark.usefixtures("echo")
def test_it_reads_arrays_in_each_of_its_forms(tmp_path):
    (tmp_path / "arrays.f90").write_text(ARRAYS)
    template = "{k:3*12.4e}\n{k:2*}\n{grid}\n{grid[1,0]:8.3f}\n&model\n named = {k:4*,}\n/\n"
    (tmp_path / "arrays.txt").write_text(template)
    subprocess.run(["gfortran", "arrays.f90", "-o", "arrays"], cwd=tmp_path, check=True)
    k, grid = -np.geomspace(1e-9, 1e9, 7), np.arange(6.0).reshape(2, 3)
    command = Command(["./arrays"], templates=["arrays.txt"], directory=tmp_path)
    read = command.run({"k": k, "grid": grid}, 1)
    assert read.tolist() == pytest.approx([*k, *k, *k, *range(6), 3], rel=1e-4)
