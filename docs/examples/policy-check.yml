# Fails a pull request whose policy allows anything new, or changes in a way that cannot be decided.
name: policy
on: pull_request
permissions:
  contents: read
jobs:
  policy:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: npm ci
      - run: npx --no kedge lint
      - run: npm test
      # The base's config, plugins and CA certificates are read from git. The result goes to the job's summary page.
      - run: >-
          npx --no kedge diff "origin/$GITHUB_BASE_REF:config.json" config.json
          --no-replay --fail-on-widening --format markdown >> "$GITHUB_STEP_SUMMARY"
      # This shows the reviewer all that one important caller can get. Put your own user here.
      - run: npx --no kedge who-can --user ops
        if: always()
