template:
  bootstrap: 5

destination: .build/site

reference:
  - title: Overview
    contents:
      - convexis-package
  - title: Estimators
    desc: One function for each question.
    contents:
      - starts_with("ais_")
      - -has_concept("results")
      - -matches("^ais_(control|compare|example|model|run)$")
  - title: Bayesian models
    desc: What ais_posterior() takes in place of a function.
    contents:
      - ais_model
      - convexis_stan
  - title: Results
    desc: Read, plot and pass on a fit.
    contents:
      - ais
      - has_concept("results")
      - convexis_unreliable
      - convexis_failed_runs
  - title: Laws
    desc: Nominal laws and proposals.
    contents:
      - starts_with("law_")
      - has_concept("laws")
  - title: Methods
    desc: The default needs no tuning. The published methods can be run, varied and compared.
    contents:
      - starts_with("adapt")
      - matches("^(objective|optimizer)_")
      - has_concept("methods")
      - matches("^ais_(compare|example)$")
      - plot.ais_comparison
      - matches("mixture_weights$")
  - title: Speed and scale
    contents:
      - ais_control
      - matches("cpp_integrand$")
      - convexis-limits
