import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { build as bundle } from "rolldown";

/** esbuild would split the first load into a chunk for each set of on-demand parts that shares it, at a tenth more bytes. */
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

/** The page's files by name, for the Worker to serve from memory. */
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
  const others = Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path), text]));
  const named = (stem: string, among: object): string =>
    Object.keys(among).find((name) => name.startsWith(`${stem}-`)) as string;
  const files = { ...(await buildScripts(named("operator", others))), ...others };
  const html = readFileSync("web/index.html", "utf8")
    .replace("%SCRIPT%", named("main", files))
    .replace("%STYLE%", named("page", others))
    .replace("%ICON%", named("icon", others));
  return { ...files, "index.html": html };
}
