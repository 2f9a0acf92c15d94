# The dependencies are listed once, in pyproject.toml, and pinned in constraints.txt.
name: lrmar
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15  # the pinned versions have no wheels for later Pythons
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[test]
