// A ledger's past, made of copies of its first certificate and its first refusal.
const COPIED =
  "request_id, authority, outcome, caller_groups, claims, method, address, policy_hash, csr, certificate, report, issuer";

/** Each of `decided`, `expires`, `name` and `caller` is SQL, in which `i` counts from 1 and `now` is the time. */
export function copying(
  outcome,
  count,
  { decided, expires = "now + 86400000", name = "'host' || i || '.example.com'", caller = "'web'" },
) {
  const isIssued = outcome === "issued";
  return `WITH RECURSIVE n (i, now) AS (SELECT 1, ${Date.now()} UNION ALL SELECT i + 1, now FROM n WHERE i < ${count})
    INSERT INTO decisions (${COPIED}, serial, key_id, decided_at, expires_at, names, caller)
    SELECT ${COPIED}, ${isIssued ? "'7' || lower(substr(hex(randomblob(16)), 2)), lower(hex(randomblob(32)))" : "NULL, NULL"},
      ${decided}, ${isIssued ? expires : decided}, json_array(${name}), ${caller}
    FROM (SELECT * FROM decisions WHERE outcome = '${outcome}' ORDER BY id LIMIT 1) CROSS JOIN n`;
}
