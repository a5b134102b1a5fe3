# For --software-deployment-method conda. The versions are those of constraints.txt, which a
# test checks; CI does not build this environment. qtpipe itself comes from the checkout.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - cvxpy==1.9.4
      - h5py==3.16.0
      - jinja2==3.1.6
      - matplotlib==3.11.2
      - numpy==2.4.6
      - openpyxl==3.1.5
      - openqasm3[parser]==1.0.2
      - pandas==3.1.2
      - plotly==7.2.0
      - psutil==7.2.2
      - pydantic==2.14.4
      - pyyaml==6.0.5
      - scipy==1.17.1
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
