# Rounded seconds, written by lrmar/publish/times.py, which says what they measure.
book:
  machine: AMD EPYC, with 2 of its cores
  seconds:
    00_primer: 5
    01_data: 5
    02_trend: 10
    03_model: 5
    04_derivation: 5
    05_sampler: 10
    06_checks: 90
    07_ranks: 90
    08_forecasts: 90
    09_residuals: 10
    10_networks: 10
    11_dynamics: 20
    12_sensitivity: 45
    13_replication: 10
    14_adaptive: 20
    15_intervals: 180
    16_errors: 60
    17_breaks: 30
    18_london: 120
    19_own_city: 60
    20_spillovers: 90
    21_brief: 45
    22_contagion: 60
    23_scenarios: 5
    24_connectedness: 10
    25_speed: 5
    26_adaptive_details: 5
