site_name: rescuesim
site_description: Decide where ambulances, helicopters and rescue vessels should stand, by simulation
use_directory_urls: false  # so that the site opens from a folder, without a server
exclude_docs: |
  *.py
  __pycache__/

# The theme asks for nothing outside the site: no web fonts, and no repository's statistics.
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as a repository's own view of the pages gives.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            preload_modules: [scenarios, sim, reports]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            line_length: 80

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - Installing: installing.md
      - Tutorial: tutorial.md
      - The what-if map: what-if.md
      - Release notes: release-notes.md
  - Guides:
      - guides/new-station.md
      - guides/closure.md
      - guides/next-years-fleet.md
      - guides/shifts.md
      - guides/relocation.md
      - guides/helicopter-base.md
      - guides/lifeboat-standby.md
      - guides/relief-depots.md
      - guides/flood.md
      - guides/trust-a-fitted-model.md
      - guides/cluster.md
  - Explanations:
      - simulator.md
      - call-logs.md
      - calibration.md
      - optimize.md
      - stress-tests.md
      - sweeps.md
      - models.md
      - compare.md
      - roads.md
      - water.md
      - reports.md
  - Reference:
      - Glossary: glossary.md
      - Scenario keys and columns: scenario.md
      - input-files.md
      - commands.md
      - figures.md
      - limits.md
      - Python:
          - api.md
          - signatures.md
          - notebooks.md
          - extending.md
  - Contributors:
      - architecture.md
      - contributing.md
  - Validation and benchmarks:
      - validation.md
      - papers.md
      - data.md
      - Benchmarks:
          - benchmarks/README.md
          - benchmarks/speed.md
          - benchmarks/engines.md
          - benchmarks/intervals.md
          - benchmarks/large-inputs.md
          - benchmarks/search.md
          - benchmarks/siting.md
          - benchmarks/sweeps.md
          - benchmarks/what-if.md
