# Save as .github/workflows/accuracy.yml. It expects a runner that can read the data, a clone of
# ghgval in vendor/ghgval, and the result of the released version in $DATA/baseline.
name: accuracy
on: pull_request
jobs:
  gate:
    runs-on: self-hosted
    env:
      DATA: ${{ vars.DATA }}
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install ./vendor/ghgval
      - run: ghgval run study.toml --out result
      - run: >
          ghgval gate result --rules rules.toml --baseline "$DATA/baseline"
          --junit gates.xml --markdown "$GITHUB_STEP_SUMMARY"
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: validation
          path: |
            result
            gates.xml
