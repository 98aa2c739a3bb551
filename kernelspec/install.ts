import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildFolder } from "../scheduler/basics.ts";
import { findSpec, prefixDataFolder, specFolder, sysPrefix, userDataFolder } from "./paths.ts";
import {
  createSpec,
  DEFAULT_DISPLAY_NAME,
  DEFAULT_NAME,
  isOurs,
  optionsOf,
  readSpec,
  type SpecOptions,
} from "./spec.ts";

export interface Place {
  name?: string;
  user?: boolean;
  "sys-prefix"?: boolean;
  prefix?: string;
}

export interface InstallOptions extends Place {
  "display-name"?: string;
  env?: string[];
  "node-option"?: string[];
  timeout?: string;
  typecheck?: string;
  force?: boolean;
  keep?: boolean;
}

const NO_OPTIONS: SpecOptions = { displayName: DEFAULT_DISPLAY_NAME, env: {}, nodeOptions: [] };

const PLUG_AND_PLAY =
  "Yarn Plug'n'Play keeps this package in an archive, from which Jupyter cannot start it. Put \"nodeLinker: node-modules\" in .yarnrc.yml and run yarn install, or install it with npm install --global.";

/** Jupyter lower-cases the names it finds. */
export function kernelName({ name = DEFAULT_NAME }: Place): string {
  if (/^[a-z0-9][a-z0-9._-]*$/i.test(name)) return name.toLowerCase();
  throw new Error(`"${name}" cannot be a kernel's name: use letters, digits, ".", "_" and "-"`);
}

/** The folder that the options choose, if they choose one. */
export function chosenFolder(place: Place): string | undefined {
  const { user, prefix, "sys-prefix": inEnvironment } = place;
  if ([user, inEnvironment, prefix !== undefined].filter(Boolean).length > 1)
    throw new Error("Give only one of --user, --sys-prefix and --prefix");
  const data = user
    ? userDataFolder()
    : inEnvironment
      ? prefixDataFolder(sysPrefix())
      : prefix === undefined
        ? undefined
        : prefixDataFolder(prefix);
  return data && specFolder(data, kernelName(place));
}

function environmentFrom({ env = [], timeout, typecheck }: InstallOptions): Record<string, string> {
  const entries = env.map((pair): [string, string] => {
    const [, key, value = ""] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!key) throw new Error(`--env needs NAME=value, not "${pair}"`);
    // Jupyter expands `$NAME` in a spec, and makes one `$` of two.
    return [key, value.replaceAll("$", () => "$$")];
  });
  if (timeout !== undefined && !/^(\d+\.?\d*|\.\d+)$/.test(timeout))
    throw new Error(`--timeout needs a number of seconds, not "${timeout}"`);
  if (typecheck !== undefined && !/^(off|warn|error)$/.test(typecheck))
    throw new Error(`--typecheck needs off, warn or error, not "${typecheck}"`);
  return {
    ...Object.fromEntries(entries),
    ...(timeout && { ASYNC_NODE_TIMEOUT: timeout }),
    ...(typecheck && { ASYNC_NODE_TYPECHECK: typecheck }),
  };
}

const flagOf = (nodeOption: string): string => nodeOption.split("=")[0]!;

function addOptions(base: SpecOptions, given: InstallOptions): SpecOptions {
  const added = given["node-option"] ?? [];
  // Node lets a later value win, and some flags may be repeated, so only an exact repeat is left out.
  const isRepeat = added.length > 0 && base.nodeOptions.slice(-added.length).join(" ") === added.join(" ");
  return {
    displayName: given["display-name"] ?? base.displayName,
    env: { ...base.env, ...environmentFrom(given) },
    nodeOptions: isRepeat ? base.nodeOptions : [...base.nodeOptions, ...added],
  };
}

/** Variables are given by their names alone, since a value may be a secret. */
function droppedOptions(earlier: SpecOptions, chosen: SpecOptions): string[] {
  const isRenamed = earlier.displayName !== chosen.displayName && chosen.displayName === DEFAULT_DISPLAY_NAME;
  return [
    ...(isRenamed ? [`the display name "${earlier.displayName}"`] : []),
    ...Object.keys(earlier.env).filter((name) => !(name in chosen.env)),
    ...earlier.nodeOptions.filter((option) => !chosen.nodeOptions.map(flagOf).includes(flagOf(option))),
  ];
}

export function install(options: InstallOptions): void {
  if (/\.zip[\\/]/.test(buildFolder)) throw new Error(PLUG_AND_PLAY);
  const name = kernelName(options);
  const folder = chosenFolder(options) ?? specFolder(userDataFolder(), name);
  const earlier = isOurs(folder) ? optionsOf(readSpec(folder)) : NO_OPTIONS;
  const chosen = addOptions(options.keep ? earlier : NO_OPTIONS, options);
  const spec = createSpec(chosen);
  if (existsSync(join(folder, "kernel.json")) && !isOurs(folder) && !options.force) {
    throw new Error(`${folder} holds another kernel. Choose another --name, or replace it with --force.`);
  }
  mkdirSync(folder, { recursive: true });
  cpSync(join(buildFolder, "logos"), folder, { recursive: true });
  writeFileSync(join(folder, "kernel.json"), `${JSON.stringify(spec, null, 2)}\n`);
  console.log(`Installed the kernel "${name}" in ${folder}`);
  const dropped = droppedOptions(earlier, chosen);
  if (dropped.length > 0)
    console.log(`It no longer has these settings, which --keep would have kept: ${dropped.join(", ")}`);
  if (/[\\/]_npx[\\/]/.test(buildFolder))
    console.log("It runs from npx's cache, which npm may clear. Install the package to keep it.");
}

export function uninstall(place: Place): void {
  const name = kernelName(place);
  const folder = chosenFolder(place) ?? findSpec(name);
  if (!folder || !existsSync(folder))
    throw new Error(`No kernel "${name}" is installed${folder ? ` in ${folder}` : ""}`);
  if (!isOurs(folder)) throw new Error(`${folder} holds another kernel, so it is left alone`);
  rmSync(folder, { recursive: true });
  console.log(`Removed the kernel "${name}" from ${folder}`);
}
