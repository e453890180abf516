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
      # The whole base is checked out, so that its plugins and CA certificates are compared too.
      - run: git worktree add --detach base "origin/$GITHUB_BASE_REF"
      - run: npx --no kedge diff base/config.json config.json --no-replay --fail-on-widening
