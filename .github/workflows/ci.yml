name: ci
on:
  push:
  pull_request:
  # An advisory can appear with no change of ours.
  schedule:
    - cron: "0 6 * * 1"

jobs:
  linux:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - name: Tests, lints and licences
        run: .ci/run

  macos:
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - run: scripts/test

  oldest-rust:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: . scripts/tools.bash && use_oldest_rust
      - run: scripts/test

  advisories:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - run: scripts/deny advisories

  release:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [linux, macos, oldest-rust, advisories]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - run: . scripts/tools.bash && use_oldest_rust
      - run: scripts/release
      - run: gh release create "$GITHUB_REF_NAME" --generate-notes target/dist/*
        env:
          GH_TOKEN: ${{ github.token }}
