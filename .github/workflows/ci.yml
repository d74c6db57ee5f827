# This workflow has not yet run on GitHub.
name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    container:
      image: python:3.11-bookworm  # as root, so that .ci/run installs the tools of its tests
      options: --init --cap-add NET_ADMIN --cap-add SYS_ADMIN  # for their network namespaces
    env:
      DQTREE_DATA_MIRROR: https://raw.githubusercontent.com  # lets the tutorial's test fetch its data
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: .ci/run
