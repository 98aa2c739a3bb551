import validRange from "semver/ranges/valid.js";

// The ways in which Deno and browsers name a package of npm's.

export interface PackageRequest {
  /** As npm knows it. */
  name: string;
  /** A range of versions, or a tag such as `latest`. */
  range: string;
  /** Empty, or begins with a slash. */
  path: string;
  /** Whether `path` may name a file that the package does not export. */
  isFromCdn: boolean;
}

const NAME_RANGE_PATH = /^\/?((?:@[a-z\d][\w.-]*\/)?[A-Za-z\d][\w.-]*)(?:@([^/]+))?(\/.*)?$/;

/** By host: what stands before the package's name. */
const CDN_PREFIXES: Record<string, RegExp> = {
  "esm.sh": /^\/(?:(?:v\d+|stable)\/)?(?!(?:gh|pr)\/)\*?/,
  "cdn.esm.sh": /^\/(?:v\d+\/)?/,
  "esm.run": /^\//,
  "cdn.jsdelivr.net": /^\/npm\//,
  "unpkg.com": /^\//,
  "cdn.skypack.dev": /^\/(?:(?:pin|-)\/)?/,
};

/** Each finds what a CDN adds to name its own build of a package. */
const BUILDS: [pattern: RegExp, kept: string][] = [
  [/\/\+esm$/, ""],
  [/@v([\d.]+)-\w{20}(\/.*)?$/, "@$1"],
  [/^((?:@[^/]+\/)?([^/@]+)@[^/]+)\/(?:es20\d\d|esnext|denonext|deno|node)\/\2(?:\.bundle)?\.m?js$/, "$1"],
];

function requestIn(text: string, isFromCdn = false): PackageRequest | undefined {
  const [, name, range = "latest", path = ""] = NAME_RANGE_PATH.exec(text) ?? [];
  // npm would also take a path, a URL or a repository for a range.
  const isRange = validRange(range) !== null || /^[a-z][\w.-]*$/i.test(range);
  const leavesPackage = path.split(/[\\/]/).includes("..");
  if (!name || !isRange || /\.(tgz|tar|tar\.gz)$/.test(range) || leavesPackage) return undefined;
  return { name, range, path: path.replace(/\/$/, ""), isFromCdn };
}

function fromJsr(text: string): PackageRequest | undefined {
  const request = requestIn(text);
  if (!request?.name.startsWith("@")) return undefined;
  return { ...request, name: `@jsr/${request.name.slice(1).replace("/", "__")}` };
}

function fromCdn({ host, pathname }: URL): PackageRequest | undefined {
  const path = pathname.replace(/%[0-7][\dA-F]/gi, decodeURIComponent).replace(/&[^/]*/, "");
  const prefix = Object.hasOwn(CDN_PREFIXES, host) ? CDN_PREFIXES[host]!.exec(path)?.[0] : undefined;
  if (prefix === undefined) return undefined;
  const text = BUILDS.reduce((rest, [pattern, kept]) => rest.replace(pattern, kept), path.slice(prefix.length));
  return host === "esm.sh" && text.startsWith("jsr/") ? fromJsr(text.slice("jsr/".length)) : requestIn(text, true);
}

/** Undefined if it names no package. */
export function readPackageSpecifier(specifier: string): PackageRequest | undefined {
  if (specifier.startsWith("npm:")) return requestIn(specifier.slice("npm:".length));
  if (specifier.startsWith("jsr:")) return fromJsr(specifier.slice("jsr:".length));
  return URL.canParse(specifier) ? fromCdn(new URL(specifier)) : undefined;
}

/** The name that JSR's own tools give a package in node_modules. */
export function nameOnJsr(name: string): string {
  return name.replace(/^@jsr\/(.+?)__/, "@$1/");
}

/** What to write in place of a specifier that names no package. */
export function adviceOnSpecifier(specifier: string): string {
  if (specifier.startsWith("npm:")) return "Write it as npm:name, npm:name@range or npm:name@range/path.";
  if (specifier.startsWith("jsr:"))
    return "Write it as jsr:@scope/name, jsr:@scope/name@range or jsr:@scope/name@range/path.";
  const standard = /^https?:\/\/deno\.land\/(?:x\/)?std(?:@[^/]+)?\/([\w-]+)/.exec(specifier)?.[1];
  const onJsr = /^https?:\/\/jsr\.io\/(@[\w-]+\/[\w-]+)/.exec(specifier)?.[1];
  const start = "Code is not loaded from URLs.";
  if (standard || onJsr) return `${start} Write "jsr:${onJsr ?? `@std/${standard!.replaceAll("_", "-")}`}" instead.`;
  if (/\/x\/(display|deno_jupyter)\b/.test(specifier)) return `${start} Use the global display, or Deno.jupyter.`;
  const name = /^https?:\/\/deno\.land\/x\/([\w-]+)/.exec(specifier)?.[1] ?? "name";
  return `${start} If it is a package, write "npm:${name}" or "jsr:@scope/${name}". Or save the file, and import it by its path.`;
}
