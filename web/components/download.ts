export function download(content: BlobPart, file: string, type = "application/x-pem-file"): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement("a"), { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

/** The stem for a downloaded file, from a name that the user chose. */
export function fileStem(name: string | undefined): string {
  return (
    name
      ?.replace("*", "wildcard")
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[.-]+/, "")
      .slice(0, 80) || "certificate"
  );
}
