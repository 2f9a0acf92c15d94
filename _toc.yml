format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/get_started
      - file: notebooks/00_primer
  - caption: Data and model
    numbered: 1
    chapters:
      - file: notebooks/01_data
      - file: notebooks/02_trend
      - file: notebooks/03_model
      - file: notebooks/04_derivation
      - file: notebooks/05_sampler
      - file: notebooks/06_checks
  - caption: The paper's results
    numbered: 1
    chapters:
      - file: notebooks/07_ranks
      - file: notebooks/08_forecasts
      - file: notebooks/09_residuals
      - file: notebooks/10_networks
      - file: notebooks/11_dynamics
      - file: notebooks/12_sensitivity
      - file: notebooks/13_replication
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/14_adaptive
      - file: notebooks/15_intervals
      - file: notebooks/16_errors
      - file: notebooks/17_breaks
      - file: notebooks/18_london
      - file: notebooks/19_own_city
      - file: notebooks/20_spillovers
      - file: notebooks/21_brief
  - caption: Does crime spread?
    numbered: 1
    chapters:
      - file: notebooks/22_contagion
  - caption: More questions for a fitted model
    numbered: 1
    chapters:
      - file: notebooks/23_scenarios
      - file: notebooks/24_connectedness
  - caption: Appendices
    numbered: 1
    chapters:
      - file: notebooks/25_speed
      - file: notebooks/26_adaptive_details
  - caption: Guides
    chapters:
      - file: book/responsible_use
      - file: book/course
        sections:
          - glob: book/labs/lab_*
      - file: book/guide_run
      - file: book/guide_files
      - file: book/guide_chicago
      - file: book/guide_python
      - file: book/guide_cluster
      - file: book/contributing
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/api
      - file: book/data_sources
      - file: book/benchmarks
      - file: book/bibliography
