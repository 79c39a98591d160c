# Zensical reads this file. Build with `make docs`, which first fills `docs_dir` from docs/.
site_name: bayesabc
site_description: Bayesian inference for slow simulators, from a few hundred parallel runs
docs_dir: build/manual

nav:
  - Start:
      - Overview: index.md
      - install.md
      - kinds.md
      - how-it-works.md
  - Tutorials:
      - From counts to a forecast: tutorial.md
      - A program and a data file: tutorial-program.md
      - Choosing between two models: comparing.md
  - Setting up:
      - simulators.md
      - data.md
      - noise.md
      - Choices: choices.md
      - many-parameters.md
      - command-line.md
      - resuming.md
      - clusters.md
  - Results:
      - uncertainty.md
      - findings.md
      - misfit.md
      - prediction.md
      - emulator.md
      - plots.md
  - Look up:
      - reference.md
      - examples.md
      - migrating.md
  - Method:
      - Common parts: method.md
      - Random simulators: method-random.md
      - Solvers: method-solvers.md
      - A threshold or a discrepancy: method-threshold.md
      - Forecasts, evidence and emulators: method-forecasts.md
  - Evidence:
      - benchmarks.md
      - Forecasts and comparisons: benchmarks-forecasts.md
      - speed.md
  - Maintainers:
      - architecture.md
      - store-format.md

theme:
  variant: classic
  font: false  # the default fonts would be fetched from outside
  icon:
    logo: material/chart-bell-curve
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
extra_css: [style.css]
extra:
  polyfills: [iframe-worker.js]  # given one of this name, `offline` fetches none from outside

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 4

plugins:
  - search:
      separator: '[\s\-.,:()=/]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [tools/assembled_docstrings.py]
            docstring_options: {warn_missing_types: false, returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            line_length: 72
            members_order: source
            merge_init_into_class: true
            parameter_headings: true  # so that a search finds the option itself
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
