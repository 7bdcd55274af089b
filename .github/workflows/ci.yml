name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    name: Python ${{ matrix.python }} ${{ matrix.flags }}
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        include:
          - {python: "3.11", flags: ""}
          - {python: "3.11", flags: --lowest}
          - {python: "3.15", flags: ""}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install the simulators that the examples run
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq --no-install-recommends ngspice calculix-ccx
      - run: .ci/run ${{ matrix.flags }}
