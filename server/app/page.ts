import { type Exchange, HttpError } from "../http/index.ts";

/** The page's files by name. `index.html` has `%BASE%` where the app's own path belongs. */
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

export function page(exchange: Exchange, files: PageFiles): Response {
  const base = new URL(exchange.request.url).pathname.replace(/\/+$/, "").replace(/^\/+/, "/");
  const escaped = base.replace(/[^\w/%.~-]/g, (character) => `&#${character.charCodeAt(0)};`);
  return exchange.reply(
    200,
    "text/html; charset=utf-8",
    (files["index.html"] as string).replaceAll("%BASE%", escaped),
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
