# From the checkout: conda env create --file envs/bayestar-wf.yaml
name: bayestar-wf
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement ../requirements.lock
      - ..
