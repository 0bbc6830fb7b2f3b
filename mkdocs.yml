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
  - your-earthquake.md
  - review.md
  - service.md
  - seiscomp.md
  - catalogues.md
  - magnitudes.md
  - method.md
  - validation.md
  - settings.md
  - defaults.md
  - formats.md
  - python.md
  - reference.md
  - architecture.md
