format: 1
figure: power
parameters:
  drops: 2
  users: 4
  area: 0.1
  frequency: 7800000000.0
  powers:
  - 1.0e-05
  - 0.0001
  - 0.0003
  - 0.001
  - 0.003
  - 0.01
  - 0.1
  - 1.0
  noise: 0.0056
  tol: 0.01
  max_boxes: 1000000
  seed: 0
  workers: null
versions:
  python: 3.11.7
  capalib: 0.1.0
  numpy: 2.4.6
  scipy: 1.17.1
  matplotlib: 3.11.2
  joblib: 1.6.0
  papermill: 2.7.0
