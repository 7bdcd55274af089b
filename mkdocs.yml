site_name: dfopt
site_description: A blackbox optimizer for slow simulators
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
hooks: [scripts/manual/hooks.py]

theme:
  name: material
  font: false  # the site fetches nothing
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]

extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - Start:
      - index.md
      - tutorial.md
      - examples.md
  - Concepts:
      - concepts/problem.md
      - concepts/barriers.md
      - concepts/searching.md
      - concepts/glossary.md
  - Recipes:
      - recipes/workers.md
      - recipes/nomad.md
      - recipes/cron.md
      - recipes/wrapping.md
      - recipes/variables.md
      - recipes/constraints.md
      - recipes/sweeps.md
      - recipes/earlier-results.md
      - recipes/changes.md
      - recipes/fits.md
      - recipes/fronts.md
      - recipes/noise.md
      - recipes/cases.md
      - recipes/fidelity.md
      - recipes/long-runs.md
      - recipes/clusters.md
      - recipes/fields.md
      - recipes/ask-and-tell.md
      - recipes/python.md
  - troubleshooting.md
  - Reference:
      - reference/commands.md
      - reference/parameters.md
      - reference/python.md
      - reference/summary.md
      - reference/input-files.md
      - reference/blackbox.md
      - reference/reading.md
      - reference/variables.md
      - reference/constraints.md
      - reference/fits.md
      - reference/fronts-and-noise.md
      - reference/cases.md
      - reference/long-runs.md
      - reference/workers.md
      - reference/clusters.md
      - reference/resuming.md
      - reference/changes.md
      - reference/ask-and-tell.md
      - reference/nomad.md
      - NOMAD's keywords: reference/nomad-keywords.md
      - reference/combining.md
      - reference/run-directory.md
      - reference/journal.md
      - reference/limits.md
  - Methods:
      - methods/choosing.md
      - methods/default.md
      - methods/trust-region.md
      - methods/direct-search.md
      - methods/implicit-filtering.md
      - methods/evolution.md
      - methods/cases.md
      - methods/noise-and-fronts.md
      - methods/departures.md
      - methods/bibliography.md
      - architecture.md
  - Evidence:
      - benchmarks.md
      - accuracy.md
      - speed.md
      - reproductions.md
