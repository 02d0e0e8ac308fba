site_name: Tilecast
site_description: Least-power multicast scheduling of tiled 360° video
use_directory_urls: false # So that site/index.html opens without a server.

theme:
  name: material
  font: false # Nothing is fetched from elsewhere.
  features: [navigation.sections, navigation.footer, content.code.copy]

nav:
  - Start:
      - index.md
      - tutorial.md
      - choosing.md
      - troubleshooting.md
      - glossary.md
  - Your data:
      - video.md
      - video-files.md
      - traces.md
      - csi.md
      - data.md
  - Programming:
      - python.md
      - reference.md
      - api.md
      - operations.md
  - The radio:
      - radio.md
      - slots.md
      - soundings.md
      - watts.md
      - decoder.md
  - Evidence and method:
      - What multicast saves: reproduction.md
      - performance.md
      - method.md
      - paper.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc:
      toc_depth: 4
  - pymdownx.superfences
  - pymdownx.highlight:
      guess_lang: false

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [service, clients]
          options:
            preload_modules: [tilecast]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_labels: false
            show_if_no_docstring: true
            show_bases: false
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            docstring_section_style: list
            filters: ["!^_", "!^model_config$"]
