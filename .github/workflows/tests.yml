# Runs the tests on the platforms that `.ci/run` only emulates or compiles for.
name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - run: cargo test --locked --workspace
      - name: Test with assembling on, and off
        run: for word in 1 0; do TTC_JIT=$word cargo test --locked --workspace --test kernels; done
      - name: Build and install libttc
        run: |
          cmake -S bindings/c -B build
          cmake --build build --config Release
          cmake --install build --config Release --prefix build/prefix
