// The build writes this module, from web/.
export const PAGE_FILES: Readonly<Record<string, string>>;
