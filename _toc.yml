format: jb-book
root: book/intro
parts:
  - caption: Start here
    chapters:
      - file: book/guide
      - file: book/model/two-users
  - caption: The model
    chapters:
      - file: book/model/system
      - file: book/model/correlation
  - caption: The derivations
    chapters:
      - file: book/derivations/variations
      - file: book/derivations/inverse-kernel
      - file: book/derivations/woodbury
      - file: book/derivations/full-power
      - file: book/derivations/structure
      - file: book/derivations/min-power
      - file: book/derivations/polyblock
      - file: book/derivations/limits
      - file: book/derivations/slnr
      - file: book/derivations/allocation
      - file: book/derivations/discrete
  - caption: Checks on the whole
    chapters:
      - file: book/checks/brute-force
      - file: book/checks/physics
      - file: book/checks/solvers
      - file: book/checks/statistics
  - caption: The results
    chapters:
      - file: book/results/reproduces
      - file: book/results/rules
      - file: book/figures/convergence
      - file: book/figures/baselines
      - file: book/figures/power
      - file: book/figures/aperture
      - file: book/figures/users
      - file: book/figures/gains
      - file: book/figures/earlier
      - file: book/results/rerun
  - caption: The certified search
    chapters:
      - file: book/beyond/boxes
      - file: book/beyond/tax
      - file: book/beyond/capacity
      - file: book/beyond/rounding
      - file: book/beyond/choosing
      - file: book/beyond/optimal
  - caption: Beyond the paper
    chapters:
      - file: book/beyond/watts
      - file: book/figures/coupling
      - file: book/beyond/fading
      - file: book/beyond/your-own
  - caption: Reference
    chapters:
      - file: book/reference/ledger
      - file: book/reference/notation
      - file: book/reference/api
      - file: book/reference/command-line
      - file: book/reference/files
      - file: book/reference/speed
      - file: book/reference/contributing
      - file: book/reference/bibliography
