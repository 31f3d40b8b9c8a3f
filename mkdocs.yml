site_name: hakejax
site_description: Fish stock assessment and management strategy evaluation on JAX
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
  navigation_depth: 3
extra_css: [site.css]
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false  # Griffe does not see the fields of an Equinox module as arguments
              returns_multiple_items: false
            extensions: [docs/site_docstrings.py]

nav:
  - Home: index.md
  - Getting started:
      - your-own-stock.md
      - interface.md
      - upgrading.md
  - Data:
      - tables.md
      - standardising.md
      - importing.md
      - stock-synthesis.md
  - The model:
      - model-file.md
      - parameters.md
      - changes-over-time.md
      - recruitment.md
      - sizes-and-discards.md
      - samples.md
      - state-space.md
      - equations.md
  - Judging a fit:
      - uncertainty.md
      - diagnostics.md
      - comparing.md
  - Advice:
      - forecasts.md
      - reference-points.md
      - advice.md
  - Management procedures:
      - projections.md
      - study-file.md
      - procedures.md
      - own-rules.md
      - tuning.md
      - scale.md
  - Python:
      - results.md
      - extending.md
      - numpyro.md
      - reference.md
  - Evidence:
      - validation.md
      - validation-imports.md
      - validation-procedures.md
      - performance.md
      - sources.md
      - hakejax/examples/README.md
  - Contributing:
      - architecture.md
