// How `kedge ca rotate` changes files. test/clients/rotate.test.js runs the whole command.
import { readdirSync } from "node:fs";
import { rename } from "node:fs/promises";
import { expect, test, vi } from "vitest";
import { ConfigText } from "../../cli/ca/config-text.ts";
import { writeTogether } from "../../cli/ca/write-together.ts";
import { emptyFolder } from "../support/fixture.js";

vi.mock("node:fs/promises", async (original) => {
  const real = await original();
  return { ...real, rename: vi.fn(real.rename) };
});

function edited(bytes) {
  const text = new ConfigText(bytes);
  text.insertAfter(["cas", "a"], "b", { x: 2, y: { z: [3] } });
  text.replace(["use"], "b");
  return Buffer.from(text.bytes);
}

const NEW = '"b": { "x": 2, "y": { "z": [3] } }';

test.each([
  ['{"use":"a","cas":{"a":{"x":1}}}', `{"use":"b","cas":{"a":{"x":1}, ${NEW}}}`],
  ['{"cas":{"a":{},"c":{}},"use"/* é😀 */:"a"}', `{"cas":{"a":{}, ${NEW},"c":{}},"use"/* é😀 */:"b"}`],
  [
    '// "a"\n{"use":"a", "cas":{\n  "a": {"x":1} // old, "a"\n  // end\n}}\n',
    `// "a"\n{"use":"b", "cas":{\n  "a": {"x":1}, // old, "a"\n  ${NEW}\n  // end\n}}\n`,
  ],
  [
    '{"use":"a","cas":{\r\n\t"\\u0061": {\r\n\t\t"x": 1, // one\r\n\t} /* , */, // old\r\n}}',
    '{"use":"b","cas":{\r\n\t"\\u0061": {\r\n\t\t"x": 1, // one\r\n\t} /* , */, // old\r\n\t"b": {\r\n\t\t"x": 2,\r\n\t\t"y": { "z": [3] }\r\n\t},\r\n}}',
  ],
  ['{"use":"a","cas":{ "a": {} // old\n}}', `{"use":"b","cas":{ "a": {}, ${NEW} // old\n}}`],
])("the config keeps its comments, layout and encoding: %#", (before, after) => {
  for (const encode of [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    (text) => Buffer.from(text, "utf16le").swap16(),
  ])
    expect(edited(encode(before)).toString("latin1")).toBe(encode(after).toString("latin1"));
});

test("if the last file cannot be moved into place, the files before it are put back", async () => {
  const scratch = emptyFolder();
  const paths = [scratch.path("new.key"), scratch.write("root.crl", "old"), scratch.write("config.json", "old")];
  const real = rename.getMockImplementation();
  rename.mockImplementation((from, to) =>
    to.endsWith("config.json") ? Promise.reject(new Error("busy")) : real(from, to),
  );
  await expect(writeTogether(paths.map((path) => ({ path, content: "new" })))).rejects.toThrow("config.json: busy");
  expect(readdirSync(scratch.folder).map((name) => [name, scratch.read(name)])).toEqual([
    ["config.json", "old"],
    ["root.crl", "old"],
  ]);
});
