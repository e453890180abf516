# Gets a SPIFFE certificate, which needs both usages, with the job's own OIDC token.
# It assumes the "github" method of docs/config.md, a policy that allows "spiffe://example.com/ci/{claims.repository_id}",
# and Kedge among the repository's dependencies.
name: deploy
on:
  push:
    branches: [main]
permissions:
  contents: read
  id-token: write
jobs:
  deploy:
    runs-on: ubuntu-latest
    env:
      KEDGE_URL: https://ca.example.com
    steps:
      - uses: actions/checkout@v4
      - run: npm ci
      - name: Get a certificate
        shell: bash
        run: |
          curl -sS --fail -G -H "Authorization: Bearer $ACTIONS_ID_TOKEN_REQUEST_TOKEN" \
            --data-urlencode "audience=$KEDGE_URL" "$ACTIONS_ID_TOKEN_REQUEST_URL" | jq -r .value > "$RUNNER_TEMP/token"
          npx --no kedge request "spiffe://example.com/ci/$GITHUB_REPOSITORY_ID" --usage clientAuth --usage serverAuth \
            --token-file "$RUNNER_TEMP/token" --key "$RUNNER_TEMP/ci.key" --cert "$RUNNER_TEMP/ci.crt"
