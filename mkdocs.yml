site_name: dqtree
theme:
  name: readthedocs
  highlightjs: false
nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - Glossary: glossary.md
  - Guide:
      - guide/input.md
      - guide/weights.md
      - guide/individuals.md
      - guide/results.md
      - guide/conflict.md
      - guide/bootstrap.md
      - guide/gene-flow.md
      - guide/given-trees.md
      - guide/python.md
      - guide/recipes.md
      - guide/cluster.md
  - Reference:
      - reference/commands.md
      - reference/options.md
      - reference/warnings.md
      - reference/python.md
      - reference/outputs.md
      - reference/formats.md
  - Background:
      - methods.md
      - balanced.md
      - accuracy.md
      - performance.md
      - architecture.md
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
