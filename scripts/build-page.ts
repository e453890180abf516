import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { build as bundle } from "rolldown";

/**
 * The scripts are bundled with Rolldown. esbuild would split the first load into a chunk for each set of on-demand
 * modules that shares code with it, which costs a tenth more bytes.
 */
async function buildScripts(operatorStyle: string): Promise<Record<string, string>> {
  const { output } = await bundle({
    input: "web/main.tsx",
    write: false,
    preserveEntrySignatures: false,
    transform: { target: "es2023", define: { OPERATOR_STYLE: JSON.stringify(operatorStyle) } },
    output: {
      format: "esm",
      minify: true,
      comments: false,
      entryFileNames: "[name]-[hash].js",
      chunkFileNames: "[name]-[hash].js",
    },
  });
  return Object.fromEntries(output.flatMap((file) => (file.type === "chunk" ? [[file.fileName, file.code]] : [])));
}

/** Builds the page and returns its files by name, for the server to serve from memory. */
export async function buildPage(): Promise<Record<string, string>> {
  const { outputFiles } = await build({
    entryPoints: ["web/styles/page.css", "web/styles/operator.css", "web/icon.svg"],
    entryNames: "[name]-[hash]",
    loader: { ".svg": "copy" },
    outdir: "page",
    write: false,
    bundle: true,
    minify: true,
  });
  const assets = Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
  const fileNamed = (stem: string, among: object): string =>
    Object.keys(among).find((name) => name.startsWith(`${stem}-`)) as string;
  const files = { ...(await buildScripts(fileNamed("operator", assets))), ...assets };
  const html = readFileSync("web/index.html", "utf8")
    .replace("%SCRIPT%", fileNamed("main", files))
    .replace("%STYLE%", fileNamed("page", assets))
    .replace("%ICON%", fileNamed("icon", assets));
  return { ...files, "index.html": html };
}
