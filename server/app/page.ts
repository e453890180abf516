import { type Exchange, HttpError } from "../http/index.ts";

/** The page's files by name. `index.html` has `%BASE%` for the app's own path, and `%TLS_AUTHORITY%` for `tlsAuthority`. */
export type PageFiles = Readonly<Record<string, string>>;

export const PAGE_VALIDATORS = "validators.js";

const PAGE_HEADERS = {
  "Content-Security-Policy": [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join("; "),
  "X-Frame-Options": "DENY",
  "Referrer-Policy": "no-referrer",
  "Cross-Origin-Opener-Policy": "same-origin",
};
const TYPES: Readonly<Record<string, string>> = {
  js: "text/javascript; charset=utf-8",
  css: "text/css; charset=utf-8",
  svg: "image/svg+xml",
};

function escaped(text: string): string {
  return text.replace(/[^\w/%.~-]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function page(exchange: Exchange, files: PageFiles, tlsAuthority = ""): Response {
  const base = exchange.url.pathname.replace(/\/+$/, "").replace(/^\/+/, "/");
  return exchange.reply(
    200,
    "text/html; charset=utf-8",
    (files["index.html"] as string).replace(/%(BASE|TLS_AUTHORITY)%/g, (_, name) =>
      escaped(name === "BASE" ? base : tlsAuthority),
    ),
    PAGE_HEADERS,
  );
}

export function asset(exchange: Exchange, files: PageFiles, name: string): Response {
  const type = TYPES[name.slice(name.lastIndexOf(".") + 1)];
  if (!Object.hasOwn(files, name) || !type) throw new HttpError(404, "not_found", "There is no such file");
  // Every other file has a hash of its content in its name.
  const caching = name === PAGE_VALIDATORS ? "no-store" : "public, max-age=31536000, immutable";
  return exchange.reply(200, type, files[name] as string, { "Cache-Control": caching });
}
