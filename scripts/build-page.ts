import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { build as bundle } from "rolldown";

/** esbuild would split the first load into a chunk for each set of on-demand parts that shares it, at a tenth more bytes. */
async function buildScripts(): Promise<Record<string, string>> {
  const { output } = await bundle({
    input: "web/main.tsx",
    write: false,
    preserveEntrySignatures: false,
    transform: { target: "es2023" },
    output: { format: "esm", minify: true, entryFileNames: "[name]-[hash].js", chunkFileNames: "[name]-[hash].js" },
  });
  return Object.fromEntries(output.flatMap((file) => (file.type === "chunk" ? [[file.fileName, file.code]] : [])));
}

/** The page's files by name, for the Worker to serve from memory. */
export async function buildPage(): Promise<Record<string, string>> {
  const { outputFiles } = await build({
    entryPoints: ["web/styles/page.css", "web/icon.svg"],
    entryNames: "[name]-[hash]",
    loader: { ".svg": "copy" },
    outdir: "page",
    write: false,
    bundle: true,
    minify: true,
  });
  const others = Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
  const files = { ...(await buildScripts()), ...others };
  const named = (stem: string): string => Object.keys(files).find((name) => name.startsWith(`${stem}-`)) as string;
  const html = readFileSync("web/index.html", "utf8")
    .replace("%SCRIPT%", named("main"))
    .replace("%STYLE%", named("page"))
    .replace("%ICON%", named("icon"));
  return { ...files, "index.html": html };
}
