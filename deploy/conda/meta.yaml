# From the root of the checkout:  conda build --channel conda-forge --override-channels deploy/conda
# To submit it to bioconda, give `url` and `sha256` of a published sdist in place of `path`, and add `about: home`.
{% set name = "dqtree" %}
{% set version = "0.3.0" %}

package:
  name: {{ name }}
  version: {{ version }}

source:
  path: ../..

build:
  number: 0
  noarch: python
  script: {{ PYTHON }} -m pip install . --no-deps --no-build-isolation --no-cache-dir -vv
  entry_points:
    - dqtree = dqtree.cli.main:main
  run_exports:
    - {{ pin_subpackage("dqtree", max_pin="x.x") }}

requirements:
  host:
    - python >=3.11
    - pip
    - setuptools >=77
  run:
    - python >=3.11
    - distributed >=2025.5
    - fsspec >=2025.3
    - matplotlib-base >=3.9
    - numba >=0.61
    - numpy >=2.0
    - psutil >=5.9
    - tqdm >=4.66
    - zarr >=3.1,<4
    - zstandard >=0.23

test:
  imports:
    - dqtree
  commands:
    - dqtree --version
    - echo '((a,b),c,(d,e));' > genes.nwk
    - dqtree import genes.nwk genes.zarr
    - dqtree infer genes.zarr --annotate none --plot tree.svg | grep -F '(a,b,(c,(d,e)));'

about:
  license: MIT
  license_family: MIT
  license_file: LICENSE
  summary: Species trees from gene trees, by quartets, from a laptop to a cluster
