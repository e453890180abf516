// Writes sample configuration for ACME clients. It includes renewal settings, because the clients' defaults assume
// certificates that are valid for 90 days.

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

interface RecipeSettings extends AcmeBinding {
  readonly name: string;
  /** A third of the validity, in minutes. Clients should renew when this much time is left. */
  readonly renewBeforeMinutes: number;
}

function formatInterval(minutes: number): string {
  return (minutes % 60 === 0 ? countOf(minutes / 60, "hour") : countOf(minutes, "minute")).replace(/^1 /, "");
}

/**
 * Returns how often a client should check for renewal, so that it gets several tries in the last third of the validity.
 */
function checkIntervalMinutes({ renewBeforeMinutes }: RecipeSettings, longest: number): number {
  return Math.max(1, Math.min(longest, Math.floor(renewBeforeMinutes / 4)));
}

const RECIPES: Readonly<Record<AcmeClient, (settings: RecipeSettings) => string>> = {
  certbot: (
    settings,
  ) => `certbot certonly --non-interactive --agree-tos --register-unsafely-without-email --standalone \\
  --server ${shellQuote(settings.directory)} \\
  --eab-kid ${settings.kid} --eab-hmac-key ${settings.hmac_key} \\
  --cert-name kedge -d ${shellQuote(settings.name)}
sed -i '1i renew_before_expiry = ${settings.renewBeforeMinutes} minutes' /etc/letsencrypt/renewal/kedge.conf

# Run this every ${formatInterval(checkIntervalMinutes(settings, 60))}. A distribution's own timer runs too seldom.
certbot renew --cert-name kedge --no-random-sleep-on-renew`,

  lego: (settings) => `kedge_lego() {
  lego --accept-tos --email you@example.com --http --server ${shellQuote(settings.directory)} \\
    --eab --kid ${settings.kid} --hmac ${settings.hmac_key} \\
    --domains ${shellQuote(settings.name)} "$@"
}
kedge_lego run

# Run this every ${formatInterval(settings.renewBeforeMinutes)}. It renews each time, since lego counts in whole days.
kedge_lego renew --days ${Math.ceil(settings.valid_hours / 24)} --no-random-sleep`,

  caddy: (settings) => `# Caddyfile. Caddy renews in the last third of the validity.
{
	renew_interval ${checkIntervalMinutes(settings, 10)}m
}

${settings.name} {
	tls {
		issuer acme {
			dir ${settings.directory}
			eab ${settings.kid} ${settings.hmac_key}
		}
	}
}`,

  traefik: (settings) => `# Static configuration. Give a router \`tls.certResolver: kedge\`.
certificatesResolvers:
  kedge:
    acme:
      caServer: ${JSON.stringify(settings.directory)}
      email: you@example.com
      storage: acme.json
      certificatesDuration: ${Math.ceil(settings.valid_hours)}
      eab:
        kid: "${settings.kid}"
        hmacEncoded: "${settings.hmac_key}"
      # Traefik insists on a challenge type, which is never used.
      tlsChallenge: {}`,

  "cert-manager": (settings) => `apiVersion: v1
kind: Secret
metadata: { name: kedge-eab }
stringData: { key: "${settings.hmac_key}" }
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: { name: kedge }
spec:
  acme:
    server: ${JSON.stringify(settings.directory)}
    privateKeySecretRef: { name: kedge-account }
    externalAccountBinding:
      keyID: "${settings.kid}"
      keySecretRef: { name: kedge-eab, key: key }
---
# With no renewBefore, it is renewed in the last third of the validity.
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: { name: example }
spec:
  secretName: example-tls
  dnsNames: [${JSON.stringify(settings.name)}]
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
  return RECIPES[client]({ ...binding, name, renewBeforeMinutes: Math.max(1, Math.round(binding.valid_hours * 20)) });
}
