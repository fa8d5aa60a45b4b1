# What the release's notebooks pass to checks, plots and figures.
statements: [(U2), Duality, (U3), (U4), (U5), The box bound, (C1), (C2), (C3), (C4), The capacity,
  (E1), (E3), (E4), (E5), (Y2), (Y3), (Y1), (Y4), The search, (R3), (R4), (R2), (R6), (X2), (X3),
  (X4), (X5), (X1), (X7), (Z3), (Z4), (Z2), (Z1), (Z6), (Z7), Watts, Your own scenario, (13), Remark
    2, (F1), (16), (15), (5), (46), Set-up, Waves, Geometry, Utilities, Solvers, (F2), Statistics,
  (40), (42), (43), (A2), (A3), (A4), (A1), (44), (45), Remark 3, Table I, (51), (52), (D3), (54),
  (55), (D4), (53), Remark 4, (P1), (63), (64), (P2), Lemma 3, (1), (K2), (58), (59), (60), (61),
  (62), (11), (K3), (10), Lemma 2, (L1), (31), (33), (L2), (34), (36), (35), (L3), (L4), (22), (23),
  (24), (25), (26), (M1), (M2), (M3), (M4), (27), (21), (M5), (M7), (M6), (17), (28), (29), (20),
  (19), Algorithm 2, (B1), (B2), (30), (B4), (B5), Algorithm 1, (B6), (85), (87), (88), (90), (91),
  (89), (S1), (92), (93), (94), (96), (97), (98), (37), (38), (14), (T1), (65), (66), (67), (68),
  (69), (70), (71), (73), (72), (74), (75), (77), (78), (80), (81), (83), Theorem 1, (T4), (T6), (T8),
  (T7), Remark 1, (V1), (V2), (57), (V3), (V4), (8), (V5), (W4), (W5), (W6), (W2), (W7), (W8), (W10),
  (W3), (12), (Q1), (Q2), (32), (Q3), (Q4), (Q5), (47), (48), (3), (4), (N2), (50), (N4), (49)]
claims: ['Fig. 2: gap', 'Fig. 2: iterations', 'Fig. 3: BCD-CoV', 'Fig. 3: Fourier', 'Fig. 4: growth',
  'Fig. 4: best', 'Fig. 4: CAPA', 'Fig. 4: array', 'Fig. 4: gain', 'Fig. 4: MMSE', 'Fig. 4: ZF', 'Fig.
    5: best', 'Fig. 5: gain', 'Fig. 5: MMSE', 'Fig. 5: ZF', 'Fig. 5: MRT', 'Fig. 5: likeness', 'Fig.
    6: ZF', 'Fig. 6: MMSE', 'Fig. 6: order', 'Fig. 6: crossing', 'Fig. 6: MRT', 'Fig. 7: average',
  'Fig. 8: multiplexing', 'Fig. 8: beamforming', 'Our own: earlier']
methods: [capacity, optimal, MMSE, greedy MMSE, equal-power MMSE, ZF, MRT, polyblock, BCD, 'BCD, one
    start', Fourier]
transmitters: [CAPA, array, array (51)]
figures:
  convergence: {drops: 50, users: 3, area: 0.1, frequency: 2400000000.0, power: 0.001, noise: 0.0056,
    tol: 0.01, max_iterations: 10000, seed: 0, workers: null, progress: false, save: false}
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
  users:
    drops: 200
    user_counts: [2, 4, 6, 8, 10, 14, 18, 24, 32, 40, 56, 80, 120]
    optimal_up_to: 14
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
  coupling:
    drops: 200
    resistances: [0.0128, 0.1, 1, 10]
    antennas_a_side: [4, 6, 10, 20]
    watts: 0.9425
    power: 0.01
    users: 4
    area: 0.1
    frequency: 2400000000.0
    noise: 0.0056
    tol: 0.01
    max_boxes: 1000000
    seed: 0
    workers: null
    progress: false
    save: false
