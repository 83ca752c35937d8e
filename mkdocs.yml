site_name: copulakit
site_description: Clustering with copulas
site_dir: build/site
strict: true
use_directory_urls: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site then loads nothing from other hosts
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [style.css]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # the site builds without the compiled kernels
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/api_pages.py]
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start here:
      - index.md
      - choosing.md
      - glossary.md
  - Guides:
      - Photos: images.md
      - classifying.md
      - regions.md
      - Scenes and volumes: scenes-and-volumes.md
      - Tables: tables.md
      - ties-and-gaps.md
      - Reading a fit: uncertainty.md
      - idr.md
      - copulas.md
      - dependence.md
      - large-data.md
  - Methods:
      - transformed-mixture.md
      - mixture-classifier.md
      - GMCM, SMCM and IDR: mixtures.md
      - CopulaMixture: copula-mixture.md
      - image-methods.md
      - coclust.md
      - distributions.md
  - Measurements:
      - quality.md
      - performance.md
      - accuracy.md
      - studies.md
  - Reference:
      - API:
          - Overview: api.md
          - api-estimators.md
          - api-functions.md
          - Copulas: api-copulas.md
          - Figures: api-plot.md
      - command-line.md
      - limits.md
      - saved-models.md
      - Cython: cython.md
      - Coming from R or idr: from-r.md
      - platforms.md
  - For developers:
      - architecture.md
      - development.md
