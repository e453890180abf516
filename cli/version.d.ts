/** The build puts it in. */
declare const KEDGE_VERSION: string;
