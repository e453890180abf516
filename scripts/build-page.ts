import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";

/** The page's files by name, for the Worker to serve from memory. */
export async function buildPage(): Promise<Record<string, string>> {
  const { outputFiles } = await build({
    entryPoints: ["web/main.tsx", "web/styles/page.css", "web/icon.svg"],
    entryNames: "[name]-[hash]",
    chunkNames: "[name]-[hash]",
    loader: { ".svg": "copy" },
    outdir: "page",
    write: false,
    bundle: true,
    splitting: true,
    minify: true,
    format: "esm",
    target: "es2023",
  });
  const files = Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
  const named = (stem: string): string => Object.keys(files).find((name) => name.startsWith(`${stem}-`)) as string;
  const html = readFileSync("web/index.html", "utf8")
    .replace("%SCRIPT%", named("main"))
    .replace("%STYLE%", named("page"))
    .replace("%ICON%", named("icon"));
  return { ...files, "index.html": html };
}
