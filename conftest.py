import gc
import os
import shutil
import signal

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=15)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="give every study another seed")


@pytest.hookimpl(tryfirst=True)  # before tests are chosen by their marks
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith("benchmarks/") and "test_published" not in item.nodeid:
            item.add_marker("slow")
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks all that the tests have imported


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def shifted_seeds(pytestconfig):
    """No test may pass by its choice of seed. Other processes keep theirs."""
    from bayesabc.problem.streams import Streams

    shift, generator = pytestconfig.getoption("seed_shift"), Streams.generator

    def shifted(streams, *purpose):
        return generator(Streams(streams.seed + shift), *purpose)

    with pytest.MonkeyPatch.context() as patch:
        if shift:
            patch.setattr(Streams, "generator", shifted)
        yield


@pytest.fixture
def rough_table(monkeypatch):
    """Fewer draws and sample paths behind the printed table. `sample` gives what it always does.

    Not for a test that reads the table's numbers, or a finding that rests on the paths.
    """
    monkeypatch.setattr("bayesabc.posterior.fitted.SUMMARY_DRAWS", 2000)
    monkeypatch.setattr("bayesabc.posterior.fitted.PATHS", 50)
    monkeypatch.setattr("bayesabc.posterior.propagation.HYPERPARAMETER_DRAWS", 2)
    monkeypatch.setattr("bayesabc.posterior.propagation.GRID_NODES", 30**2)
    monkeypatch.setattr("bayesabc.posterior.propagation.SAMPLED_NODES", 2000)


@pytest.fixture
def rough_posterior(rough_table, monkeypatch):
    """A smaller population too, for a test that judges the accuracy of no draws."""
    monkeypatch.setattr("bayesabc.posterior.estimate.POPULATION", 1000)


@pytest.fixture
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored, and a run leaves it so."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def browser():
    from selenium import webdriver

    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.add_argument("--headless")
    options.add_argument("--disable-background-networking")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium's sandbox refuses to run as root
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser
