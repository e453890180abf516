export function download(content: BlobPart, file: string, type = "application/x-pem-file"): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement("a"), { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

/** Turns a name that the user chose into a safe file name, without an extension. */
export function fileStem(name: string | undefined): string {
  return (
    name
      ?.replace("*", "wildcard")
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[.-]+/, "")
      .slice(0, 80) || "certificate"
  );
}
