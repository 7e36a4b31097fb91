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
  - Plan a project:
      - getting-started.md
      - app.md
      - Worked studies: [studies/business.md, studies/islands.md, studies/community.md]
      - input-formats.md
      - tariffs.md
      - optimisers.md
      - business-case.md
      - batteries.md
      - forecasts.md
      - communities.md
      - reliability.md
  - Study a trading rule:
      [studies/trading-rule.md, trading.md, markets.md, owners.md, games.md, experiments.md, extending.md, agents.md]
  - Study a grid: [studies/village.md, studies/grid-charges.md, feeders.md, grid.md, policy.md]
  - Reference: [scenario-reference.md, api.md, models.md, glossary.md, formats.md]
  - Evidence:
      - checks.md
      - benchmarks.md
      - reproductions/lokesh2023.md
      - reproductions/lee2021.md
      - reproductions/paliwal2022.md
      - reproductions/patnaik2022.md
      - reproductions/ali2021.md
  - The code: [architecture.md, CONTRIBUTING.md]
