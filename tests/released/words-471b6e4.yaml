# What the release's notebooks pass to checks, plots and figures.
statements: [(2)-(4), Lemma 1, Lemma 2, (12), Lemma 3, Theorem 1, (65)-(68), (69)-(79), (81)-(83), Remark
    1, Remark 2, Algorithm 1, Algorithm 2, (21), (22)-(25), (26)-(27), (28)-(29), (30), (31)-(33), (34)-(36),
  Theorem 2, (84)-(98), (40)-(43), (44), Table I, Remark 3, Remark 4, (47)-(48), (49), (50), (51)-(52),
  (53), (54)-(55), Duality, The box bound, The search, Your own scenario, The earlier paper]
claims: ['Fig. 2: gap', 'Fig. 2: iterations', 'Fig. 3: BCD-CoV', 'Fig. 3: Fourier', 'Fig. 4: growth',
  'Fig. 4: best', 'Fig. 4: CAPA', 'Fig. 4: array', 'Fig. 4: gain', 'Fig. 4: MMSE', 'Fig. 4: ZF', 'Fig.
    5: best', 'Fig. 5: gain', 'Fig. 5: MMSE', 'Fig. 5: ZF', 'Fig. 5: MRT', 'Fig. 5: likeness', 'Fig. 6:
    ZF', 'Fig. 6: MMSE', 'Fig. 6: order', 'Fig. 6: crossing', 'Fig. 6: MRT', 'Fig. 7: average', 'Fig.
    8: multiplexing', 'Fig. 8: beamforming']
methods: [optimal, MMSE, greedy MMSE, equal-power MMSE, ZF, MRT, polyblock, BCD, 'BCD, one start', Fourier]
transmitters: [CAPA, array, array (51)]
figures:
  aperture:
    drops: 200
    users: 4
    areas: [0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 1]
    frequency: 2400000000.0
    power: 0.001
    noise: 0.0056
    tol: 0.01
    max_boxes: 1000000
    seed: 0
    workers: null
    progress: false
    save: false
  baselines:
    drops: 200
    users: 4
    area: 0.1
    frequency: 2400000000.0
    powers: [0.0001, 0.0003, 0.001, 0.003, 0.01]
    noise: 0.0056
    starts: 8
    tol: 0.01
    max_boxes: 1000000
    seed: 0
    workers: null
    progress: false
    save: false
  convergence: {drops: 5, users: 3, area: 0.1, frequency: 2400000000.0, power: 0.001, noise: 0.0056, tol: 0.01,
    max_iterations: 10000, seed: 0, workers: null, progress: false, save: false}
  earlier:
    drops: 200
    users: 8
    areas: [0.1, 0.25, 0.5]
    frequency: 2400000000.0
    power: 0.1
    noise: 0.0056
    tol: 0.01
    seed: 0
    workers: null
    progress: false
    save: false
  gains:
    drops: 200
    users: 4
    area: 0.1
    powers: [0.0001, 0.001, 0.01, 0.1, 1, 10.0, 100.0, 1000.0]
    areas: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5]
    frequency: 2400000000.0
    noise: 0.0056
    tol: 0.01
    max_boxes: 1000000
    seed: 0
    workers: null
    progress: false
    save: false
  power:
    drops: 200
    users: 4
    area: 0.1
    frequency: 2400000000.0
    powers: [1.0e-05, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.1, 1]
    noise: 0.0056
    tol: 0.01
    max_boxes: 1000000
    seed: 0
    workers: null
    progress: false
    save: false
  users:
    drops: 200
    user_counts: [2, 4, 6, 8, 10, 14, 18, 24, 32, 40, 56, 80, 120]
    optimal_up_to: 10
    area: 0.25
    frequency: 2400000000.0
    power_per_user: 0.00025
    noise: 0.0056
    tol: 0.01
    max_boxes: 1000000
    seed: 0
    workers: null
    progress: false
    save: false
