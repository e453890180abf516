// Configuration for ACME clients, with the renewal settings that short validity needs. Their defaults assume 90 days.

import { countOf, isRecord } from "../../base/index.ts";
import { shellQuote } from "./openssl-command.ts";

/** The reply of `POST /v1/eab/:ra`. */
export interface AcmeBinding {
  readonly directory: string;
  readonly kid: string;
  readonly hmac_key: string;
  readonly valid_hours: number;
}

export const ACME_CLIENTS = ["certbot", "lego", "caddy", "traefik", "cert-manager"] as const;
export type AcmeClient = (typeof ACME_CLIENTS)[number];

interface Terms extends AcmeBinding {
  readonly name: string;
  /** A third of the validity. */
  readonly thirdMinutes: number;
}

function span(minutes: number): string {
  return (minutes % 60 === 0 ? countOf(minutes / 60, "hour") : countOf(minutes, "minute")).replace(/^1 /, "");
}

/** Often enough for several tries within the last third. */
function checkMinutes({ thirdMinutes }: Terms, longest: number): number {
  return Math.max(1, Math.min(longest, Math.floor(thirdMinutes / 4)));
}

const RECIPES: Readonly<Record<AcmeClient, (terms: Terms) => string>> = {
  certbot: (terms) => `certbot certonly --non-interactive --agree-tos --register-unsafely-without-email --standalone \\
  --server ${shellQuote(terms.directory)} \\
  --eab-kid ${terms.kid} --eab-hmac-key ${terms.hmac_key} \\
  --cert-name kedge -d ${shellQuote(terms.name)}
sed -i '1i renew_before_expiry = ${terms.thirdMinutes} minutes' /etc/letsencrypt/renewal/kedge.conf

# Run this every ${span(checkMinutes(terms, 60))}. A distribution's own timer runs too seldom.
certbot renew --cert-name kedge --no-random-sleep-on-renew`,

  lego: (terms) => `kedge_lego() {
  lego --accept-tos --email you@example.com --http --server ${shellQuote(terms.directory)} \\
    --eab --kid ${terms.kid} --hmac ${terms.hmac_key} \\
    --domains ${shellQuote(terms.name)} "$@"
}
kedge_lego run

# Run this every ${span(terms.thirdMinutes)}. It renews each time, since lego counts in whole days.
kedge_lego renew --days ${Math.ceil(terms.valid_hours / 24)} --no-random-sleep`,

  caddy: (terms) => `# Caddyfile. Caddy renews in the last third of the validity.
{
	renew_interval ${checkMinutes(terms, 10)}m
}

${terms.name} {
	tls {
		issuer acme {
			dir ${terms.directory}
			eab ${terms.kid} ${terms.hmac_key}
		}
	}
}`,

  traefik: (terms) => `# Static configuration. Give a router \`tls.certResolver: kedge\`.
certificatesResolvers:
  kedge:
    acme:
      caServer: ${JSON.stringify(terms.directory)}
      email: you@example.com
      storage: acme.json
      certificatesDuration: ${Math.ceil(terms.valid_hours)}
      eab:
        kid: "${terms.kid}"
        hmacEncoded: "${terms.hmac_key}"
      # Traefik insists on a challenge type, which is never used.
      tlsChallenge: {}`,

  "cert-manager": (terms) => `apiVersion: v1
kind: Secret
metadata: { name: kedge-eab }
stringData: { key: "${terms.hmac_key}" }
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: { name: kedge }
spec:
  acme:
    server: ${JSON.stringify(terms.directory)}
    privateKeySecretRef: { name: kedge-account }
    externalAccountBinding:
      keyID: "${terms.kid}"
      keySecretRef: { name: kedge-eab, key: key }
---
# With no renewBefore, it is renewed in the last third of the validity.
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: { name: example }
spec:
  secretName: example-tls
  dnsNames: [${JSON.stringify(terms.name)}]
  issuerRef: { name: kedge }`,
};

/** Whether a reply is a binding that is safe to paste into a shell or a config. */
export function isAcmeBinding(reply: unknown): reply is AcmeBinding {
  if (!isRecord(reply)) return false;
  const { directory, kid, hmac_key, valid_hours } = reply;
  const matches = (value: unknown, form: RegExp): boolean => typeof value === "string" && form.test(value);
  return (
    matches(directory, /^https?:\/\/[!-~]+$/) &&
    matches(kid, /^\w+$/) &&
    matches(hmac_key, /^\w+$/) &&
    typeof valid_hours === "number"
  );
}

export function acmeRecipe(client: AcmeClient, binding: AcmeBinding, name = "NAME.example.com"): string {
  return RECIPES[client]({ ...binding, name, thirdMinutes: Math.max(1, Math.round(binding.valid_hours * 20)) });
}
