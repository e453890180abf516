/** The build replaces this constant with the version in package.json. */
declare const KEDGE_VERSION: string;
