// Writes sample configuration for ACME clients. It includes renewal settings, because the clients' defaults assume
// certificates that are valid for 90 days, and trust settings, because each client has its own way to trust a root.

import { countOf, host, isRecord } from "../../base/index.ts";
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

/** The root of the server's own TLS certificate, where that is not a public CA. */
export interface PrivateRoot {
  readonly pem: string;
  /** The absolute path of a PEM file that already holds the root. */
  readonly file?: string | undefined;
}

interface RecipeSettings extends AcmeBinding {
  readonly name: string;
  readonly root: PrivateRoot | undefined;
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

const ROOT_IN_HOME = '"$HOME/kedge-root.crt"';
const ROOT_IN_ETC = "/etc/ssl/kedge-root.crt";

/** Returns the lines that make a client trust a private root, or else a comment that names the setting for one. */
function trust({ root, directory }: RecipeSettings, setting: string, lines: (root: PrivateRoot) => string): string {
  if (root) return `${lines(root)}\n`;
  return directory.startsWith("https:")
    ? `# If the server's TLS certificate is from a private root, give that root in ${setting}.\n`
    : "";
}

function saveRoot({ pem }: PrivateRoot): string {
  return `cat > ${ROOT_IN_HOME} <<'EOF'\n${pem.trim()}\nEOF`;
}

/** The variable is set for one command, as other programs in the same shell would otherwise trust no other root. */
function rootVariable({ root }: RecipeSettings, variable: string): string {
  return root ? `${variable}=${ROOT_IN_HOME} ` : "";
}

function rootPath({ file = ROOT_IN_ETC }: PrivateRoot): string {
  return JSON.stringify(file);
}

function rootFileNote(root: PrivateRoot): string {
  return `# ${root.file ? "On another host, copy the root's file too:" : "First save the root of the server's TLS certificate, as PEM, in"} ${rootPath(root)}`;
}

const RECIPES: Readonly<Record<AcmeClient, (settings: RecipeSettings) => string>> = {
  certbot: (settings) => `${trust(settings, "REQUESTS_CA_BUNDLE", saveRoot)}\
${rootVariable(settings, "REQUESTS_CA_BUNDLE")}certbot certonly --non-interactive --agree-tos --register-unsafely-without-email --standalone \\
  --server ${shellQuote(settings.directory)} \\
  --eab-kid ${settings.kid} --eab-hmac-key ${settings.hmac_key} \\
  --cert-name kedge -d ${shellQuote(settings.name)}
sed -i '1i renew_before_expiry = ${settings.renewBeforeMinutes} minutes' /etc/letsencrypt/renewal/kedge.conf

# Run this every ${formatInterval(checkIntervalMinutes(settings, 60))}. A distribution's own timer runs too seldom.
${rootVariable(settings, "REQUESTS_CA_BUNDLE")}certbot renew --cert-name kedge --no-random-sleep-on-renew`,

  lego: (settings) => `${trust(settings, "LEGO_CA_CERTIFICATES", saveRoot)}\
kedge_lego() {
  ${rootVariable(settings, "LEGO_CA_CERTIFICATES")}lego --accept-tos --email you@example.com --http --server ${shellQuote(settings.directory)} \\
    --eab --kid ${settings.kid} --hmac ${settings.hmac_key} \\
    --domains ${shellQuote(settings.name)} "$@"
}
kedge_lego run

# Run this every ${formatInterval(settings.renewBeforeMinutes)}. It renews each time, since lego counts in whole days.
kedge_lego renew --days ${Math.ceil(settings.valid_hours / 24)} --no-random-sleep`,

  caddy: (settings) => `# Caddyfile. Caddy renews in the last third of the validity.
${trust(settings, "trusted_roots", rootFileNote)}\
{
	renew_interval ${checkIntervalMinutes(settings, 10)}m
}

${settings.name} {
	tls {
		issuer acme {
			dir ${settings.directory}
			eab ${settings.kid} ${settings.hmac_key}${settings.root ? `\n\t\t\ttrusted_roots ${rootPath(settings.root)}` : ""}
		}
	}
}`,

  traefik: (settings) => `# Static configuration. Give a router \`tls.certResolver: kedge\`.
# Traefik keeps its account when the binding changes. Then stop it, delete acme.json, and start it again.
${trust(settings, "caCertificates", (root) => `${rootFileNote(root)}\n# Before Traefik 3.2, remove caCertificates and set LEGO_CA_CERTIFICATES to that file.`)}\
certificatesResolvers:
  kedge:
    acme:
      caServer: ${JSON.stringify(settings.directory)}${settings.root ? `\n      caCertificates: [${rootPath(settings.root)}]` : ""}
      email: you@example.com
      storage: acme.json
      certificatesDuration: ${Math.ceil(settings.valid_hours)}
      eab:
        kid: "${settings.kid}"
        hmacEncoded: "${settings.hmac_key}"
      # Traefik insists on a challenge type, which is never used.
      tlsChallenge: {}`,

  "cert-manager": (
    settings,
  ) => `# cert-manager keeps its account when the binding changes. Then run this, and apply this file again:
#   kubectl delete issuer/kedge secret/kedge-account
${trust(settings, "spec.acme.caBundle", () => "# caBundle needs cert-manager 1.11 or later.")}\
apiVersion: v1
kind: Secret
metadata: { name: kedge-eab }
stringData: { key: "${settings.hmac_key}" }
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata: { name: kedge }
spec:
  acme:
    server: ${JSON.stringify(settings.directory)}${settings.root ? `\n    caBundle: ${host.btoa(settings.root.pem)}` : ""}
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

export function acmeRecipe(
  client: AcmeClient,
  binding: AcmeBinding,
  name = "NAME.example.com",
  root?: PrivateRoot,
): string {
  return RECIPES[client]({
    ...binding,
    name,
    root,
    renewBeforeMinutes: Math.max(1, Math.round(binding.valid_hours * 20)),
  });
}
