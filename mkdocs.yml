site_name: Tieline
site_description: Agent-based simulation, sizing and games for networked microgrids
use_directory_urls: false
strict: true
validation: { anchors: warn, omitted_files: warn, unrecognized_links: warn }
exclude_docs: |
  /*.py
  __pycache__/
hooks: [docs/site_hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions: [tables, pymdownx.superfences, { toc: { permalink: true } }]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_options: { warn_unknown_params: false }

nav:
  - Home: index.md
  - Getting started: getting-started.md
  - Worked studies: [studies/business.md, studies/islands.md, studies/community.md, studies/trading-rule.md, studies/village.md, studies/grid-charges.md]
  - Your project: [input-formats.md, tariffs.md, business-case.md, communities.md, app.md, formats.md]
  - The models: [models.md, batteries.md, forecasts.md, trading.md, reliability.md, feeders.md, grid.md]
  - Research: [optimisers.md, games.md, owners.md, policy.md, markets.md, experiments.md, extending.md, agents.md]
  - Reference: [glossary.md, scenario-reference.md, api.md]
  - Evidence:
      - checks.md
      - benchmarks.md
      - reproductions/lokesh2023.md
      - reproductions/lee2021.md
      - reproductions/paliwal2022.md
      - reproductions/patnaik2022.md
      - reproductions/ali2021.md
  - The code: [architecture.md, CONTRIBUTING.md]
