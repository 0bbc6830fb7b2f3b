site_name: mtinv
site_dir: build/manual
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false
hooks: [tools/manual.py]
extra_css: [manual.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            filters: ["!^_"]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - mtinv: index.md
  - tutorial.md
  - How to:
      - your-earthquake.md
      - data-centres.md
      - models.md
      - review.md
      - figures.md
      - python.md
      - service.md
      - seiscomp.md
      - catalogues.md
      - cluster.md
      - magnitudes.md
  - Theory:
      - method.md
      - theory-greens.md
      - theory-weights.md
      - theory-inversion.md
      - theory-appraisal.md
      - theory-verdict.md
      - validation.md
      - references.md
  - Reference:
      - commands.md
      - service-rules.md
      - settings.md
      - defaults.md
      - formats.md
      - scales.md
      - python-reference.md
      - glossary.md
      - architecture.md
