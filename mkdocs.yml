site_name: surgbench
site_description: Benchmark metaheuristics fairly, on surgical scheduling and beyond
site_dir: build/site
# The site then also works when it is opened from the disk.
use_directory_urls: false

theme:
  name: mkdocs
  # Highlighting would load a script from another site.
  highlightjs: false

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          # The source folders install as one package. `python3 .ci/typecheck.py --links` joins them here.
          paths: [build/typecheck]
          options:
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            show_signature_annotations: true
            filters: ["!^_"]

nav:
  - Start:
      - Install: index.md
      - Tutorial: tutorial.md
  - Guides:
      - Add an algorithm: add-an-algorithm.md
      - Enter a MATLAB file: matlab.md
      - Tune it: tune-it.md
      - Report on it: report-on-it.md
      - Plan a day: plan-a-day.md
  - Benchmarking:
      - Algorithms: algorithms.md
      - Moves: moves.md
      - Studies: studies.md
      - Checks: checks.md
      - Tuning: tuning.md
      - Reports: reports.md
      - Published results: published.md
  - Problems:
      - CEC suites: cec.md
      - Classic functions and designs: classic.md
      - Functions: functions.md
      - Several objectives: fronts.md
      - Problem plugins: problems.md
  - Surgery:
      - Hospital data: hospital.md
      - Model: surgery.md
      - Rules: rules.md
      - Uncertainty: uncertainty.md
      - IHTC 2024: ihtc.md
  - Measurements:
      - Results: results.md
      - Replication: replication.md
  - Reference:
      - Commands: commands.md
      - API: api.md
      - Docstrings: reference.md
      - Glossary: glossary.md
      - Architecture: architecture.md
