# conda env create -f environment.yml, from this folder. The versions come from requirements.txt.
name: capalib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
