"""Builds the manual as a site that works from its folder, with no network: `make docs`.

Zensical has no hooks. So it builds from a copy of `docs/` that has the README as its front page,
and the script that its search needs is written afterwards.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
# As `mkdocs.yml` names them.
PAGES, SITE, SCRIPT = ROOT / "build/manual", ROOT / "site", "iframe-worker.js"
START_FROM_MEMORY = """
if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(new Blob([%s], {type: "text/javascript"})));
    }
  };
}
"""


def gather_pages() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", PAGES)
    for page in PAGES.glob("*.md"):
        page.write_text(page.read_text("utf-8").replace("](../README.md", "](index.md"), "utf-8")
    readme = (ROOT / "README.md").read_text("utf-8")
    (PAGES / "index.md").write_text(readme.replace("](docs/", "]("), "utf-8")


def let_the_search_work_offline() -> None:
    """The theme searches in a web worker, which browsers will not start from a file, and its own
    remedy is a script from the internet. Browsers do start a worker from text held in memory."""
    [worker] = SITE.glob("assets/javascripts/workers/search.*.js")
    (SITE / SCRIPT).write_text(START_FROM_MEMORY % json.dumps(worker.read_text("utf-8")), "utf-8")


def main() -> int:
    gather_pages()
    # Without `--clean`, a page whose docstrings changed could come from the cache.
    build = [sys.executable, "-m", "zensical", "build", "--clean", "--strict"]
    if status := subprocess.call(build, cwd=ROOT):
        return status
    let_the_search_work_offline()
    return 0


if __name__ == "__main__":
    sys.exit(main())
