// The client's rules that need no server: NO_PROXY, cut-off PEM files and the server's clock.
import { afterEach, expect, test, vi } from "vitest";
import { withoutCutOffBlocks } from "../../cli/client/pem-repair.ts";
import { ServerClock } from "../../cli/client/server-clock.ts";
import { proxyFor } from "../../node/network/index.ts";
import { toPem } from "../../src/base/index.ts";

afterEach(() => vi.unstubAllEnvs());

function proxyWith(url, variables) {
  for (const name of ["https_proxy", "no_proxy"]) vi.stubEnv(name, "");
  for (const [name, value] of Object.entries({ HTTPS_PROXY: "proxy:3128", NO_PROXY: "", ...variables }))
    vi.stubEnv(name, value);
  return proxyFor(url)?.href;
}

test.each([
  ["example.com", ["example.com", "a.b.example.com", "EXAMPLE.com.:8443"], ["myexample.com", "example.com.org"]],
  [".example.com", ["a.example.com"], ["example.com"]],
  ["*.Example.COM", ["a.example.com"], ["example.com"]],
  ["*example.com", ["myexample.com", "example.com"], ["example.org"]],
  ["example.com:8443", ["a.example.com:8443"], ["example.com"]],
  ["example.com:443", ["example.com"], ["example.com:8443"]],
  ["bücher.example", ["bücher.example"], ["bucher.example"]],
  ["10.1.2.3/8", ["10.200.0.1:8443"], ["11.0.0.1", "10.example.com"]],
  ["10.0.0.1:8443", ["10.0.0.1:8443"], ["10.0.0.1", "10.0.0.10:8443"]],
  ["0.0.0.0/0", ["192.0.2.1"], ["[::1]", "example.com"]],
  ["2001:db8::/32", ["[2001:db8::1]"], ["[2001:db9::1]"]],
  ["::1,[2001:db8:0::2]:8443", ["[::1]:1", "[2001:db8::2]:8443"], ["[2001:db8::2]"]],
  ["a.org, * ,b.org", ["example.com", "10.0.0.1"], []],
  [", . :443 10.0.0.0/33 10.0.0.0/ <local> .0.0.1 a.org", ["a.org"], ["example.com", "10.0.0.0", "10.0.0.1"]],
])("NO_PROXY=%s covers %j and not %j", (NO_PROXY, covered, proxied) => {
  const isProxied = (host) => proxyWith(`https://${host}/`, { NO_PROXY }) !== undefined;
  expect([...covered, ...proxied].filter(isProxied)).toEqual(proxied);
});

test("only HTTPS is proxied, and the proxy must speak HTTP", () => {
  expect([proxyWith("https://a.org"), proxyWith("http://127.0.0.1")]).toEqual(["http://proxy:3128/", undefined]);
  expect(() => proxyWith("https://a.org", { HTTPS_PROXY: "socks5://user:secret@proxy" })).toThrow(
    /^HTTPS_PROXY must be an http or https URL$/,
  );
});

const BLOCK = toPem("CERTIFICATE", "x".repeat(100));

test.each(["\n", "\r\n"])("a block that is cut off anywhere is removed, with line breaks of %j", (lineBreak) => {
  const block = BLOCK.replaceAll("\n", lineBreak);
  const before = `# Note${lineBreak}${block}`;
  for (let length = 1; length < block.trimEnd().length; length++) {
    const start = block.slice(0, length);
    const later = length > 5 ? [block, `\n${block}`, `\n# End\n`] : [];
    for (const after of ["", "\0\0\0", ...later]) {
      const { text, cutOff } = withoutCutOffBlocks(before + start + after);
      const expected = before + after.replaceAll("\0", "");
      expect([text.replace(/[\r\n]+/g, "\n"), cutOff.length]).toEqual([expected.replace(/[\r\n]+/g, "\n"), 1]);
    }
  }
  expect(withoutCutOffBlocks(block.slice(40) + block).text).toBe(block);
});

test.each([
  `Bag Attributes\n    friendlyName: a\n${BLOCK}-----\nend`,
  BLOCK.trimEnd(),
  BLOCK.trimEnd() + BLOCK,
  BLOCK.replaceAll("\n", ""),
  BLOCK.replaceAll("\n", "\r"),
  BLOCK.replace(/^/gm, "  "),
  BLOCK.replace("-----\n", "----- \n\n"),
  BLOCK.replace("\n-----END", "-----END"),
  BLOCK.replace("-----\n", "-----"),
  `subject: a ${BLOCK}`,
  `${BLOCK}-----BEGIN X9.42 DH PARAMETERS-----\nAAAA\n-----END X9.42 DH PARAMETERS-----\n`,
])("whole blocks and other text are kept in %j", (text) => {
  expect(withoutCutOffBlocks(text)).toEqual({ text, cutOff: [] });
});

test("the server's clock follows the Date header, unless that agrees with this host's clock or is missing", () => {
  const clock = new ServerClock();
  const hoursAheadAfter = (date) => {
    clock.observe(date, Date.now());
    return Math.round((clock.now() - Date.now()) / 3_600_000 + 0.1);
  };
  const dates = [-48, undefined, 3, 0].map((hours) => new Date(Date.now() + hours * 3_600_000).toUTCString());
  expect(dates.map(hoursAheadAfter)).toEqual([-48, -48, 3, 0]);
});
