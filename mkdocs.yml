# The manual as a site. `make docs` builds it into site/, and fails on any warning.
site_name: bayestar-wf
site_description: 3D maps of Milky Way dust, by the method of Bayestar19

# Every page and notebook under docs/ has a line here. README.md is index.md, and CONTRIBUTING.md is contributing.md.
nav:
  - Overview: index.md
  - Making a map:
      - tutorial.md
      - tutorial.ipynb
      - configuration.md
      - inputs.md
      - regions.md
      - libraries.md
      - clusters.md
  - Using a map:
      - outputs.md
      - python.md
      - queries.md
      - dereddening.md
      - published.md
      - simulators.md
      - figures.md
      - checks.md
      - reference.md
  - How it works:
      - method.md
      - accuracy.md
      - speed.md
  - Development:
      - architecture.md
      - contributing.md

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

use_directory_urls: false # so that the pages also open from a disk
theme:
  name: readthedocs
  custom_dir: tools/manual/theme
  highlightjs: false # it would come from the network; Pygments colours the code
  navigation_depth: 3
extra_css: [css/manual.css, css/code.css]

markdown_extensions:
  - pymdownx.betterem # as on GitHub, the stars in (μ*, E*) are no emphasis
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: "#"
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # GitHub's anchors

hooks:
  - tools/manual/links.py
  - tools/manual/notebooks.py
  - tools/manual/reference.py
  - tools/manual/colours.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [tools/manual/examples.py]
            docstring_style: google
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            filters: ["!^_", "^__call__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
