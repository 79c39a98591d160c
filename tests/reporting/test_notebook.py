import os

import cloudpickle
import pytest
from jupyter_client.manager import start_new_kernel
from support import SQUARE, bowl, space_filling


@pytest.mark.slow
def test_a_notebook_shows_each_plot_once(tmp_path):
    result = space_filling(bowl, SQUARE, 20)
    (path := tmp_path / "result.pickle").write_bytes(cloudpickle.dumps(result))
    cells = {
        f"import pickle, bayesabc; result = pickle.load(open({str(path)!r}, 'rb'))": 0,
        "bayesabc.plot.posterior(result)": 1,
        "figure = bayesabc.plot.posterior(result, parameters='a')": 1,
        "figure": 1,
        "import matplotlib.pyplot as plt; bayesabc.plot.posterior(result, ax=plt.gca())": 1,
        "for _ in 'ab': bayesabc.plot.posterior(result, parameters='a'); plt.show()": 2,
    }
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    manager, client = start_new_kernel(env=environment | {"IPYTHONDIR": str(tmp_path)})
    try:
        for cell, expected in cells.items():
            messages = []
            reply = client.execute_interactive(cell, output_hook=messages.append, timeout=120)
            assert reply["content"]["status"] == "ok"
            assert sum("image/png" in m["content"].get("data", {}) for m in messages) == expected
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
