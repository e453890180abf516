// Regular languages, and the one question that every proof about names comes down to.
export { labelLanguage } from "./label-regex.ts";
export { anyCase, anyOf, EVERYTHING, Language, literal, NOTHING } from "./language.ts";
export { shortestWord } from "./shortest-word.ts";
