# Rounded seconds, written by lrmar/publish/times.py, which says what they measure.
alone:
  machine: AMD EPYC, with 2 of its cores
  seconds:
    00_primer: 20
    01_data: 10
    02_trend: 20
    03_model: 10
    04_derivation: 10
    05_sampler: 20
    06_checks: 60
    07_ranks: 30
    08_forecasts: 30
    09_residuals: 20
    10_networks: 10
    11_dynamics: 20
    12_sensitivity: 45
    14_adaptive: 60
    15_intervals: 45
    16_errors: 45
    17_breaks: 30
    19_own_city: 45
    20_spillovers: 45
    21_brief: 45
    22_contagion: 20
    23_scenarios: 10
    24_connectedness: 20
    25_speed: 10
    26_adaptive_details: 10
    lab_01_memory: 5
    lab_02_chance: 5
    lab_03_ranks: 5
    lab_04_convergence: 10
    lab_05_contest: 10
    lab_06_centrality: 10
    lab_07_intervals: 10
    lab_08_spillovers: 10
    lab_09_contagion: 10
    lab_10_connectedness: 10
    lab_11_alarms: 10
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
    17_breaks: 20
    18_london: 120
    19_own_city: 60
    20_spillovers: 90
    21_brief: 45
    22_contagion: 60
    23_scenarios: 5
    24_connectedness: 10
    25_speed: 5
    26_adaptive_details: 5
