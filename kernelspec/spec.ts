import { readFileSync } from "node:fs";
import { join } from "node:path";
import manifest from "../package.json" with { type: "json" };
import { buildFolder, nativePackage } from "../scheduler/basics.ts";

export const DEFAULT_NAME = "async-node";
export const DEFAULT_DISPLAY_NAME = "TypeScript (Node)";

export interface KernelSpec {
  argv: string[];
  display_name: string;
  language: string;
  interrupt_mode: string;
  kernel_protocol_version: string;
  env: Record<string, string>;
  metadata: { debugger: boolean; supported_encryption?: string[]; implementation: string };
}

export interface SpecOptions {
  displayName: string;
  env: Record<string, string>;
  nodeOptions: string[];
}

const zeromq = nativePackage<{ capability: { curve?: boolean } }>("zeromq");

/** Its paths are absolute, so that it starts whatever Jupyter's PATH is. */
export function createSpec({ displayName, env, nodeOptions }: SpecOptions): KernelSpec {
  return {
    argv: [
      process.execPath,
      ...nodeOptions,
      join(buildFolder, "cli.js"),
      "start",
      "--connection-file",
      "{connection_file}",
    ],
    display_name: displayName,
    language: "typescript",
    interrupt_mode: "message",
    kernel_protocol_version: "5.5",
    env,
    metadata: {
      debugger: true,
      ...(zeromq().capability.curve && { supported_encryption: ["curve"] }),
      implementation: manifest.name,
    },
  };
}

/** What a spec of ours was made from. */
export function optionsOf({ argv = [], display_name, env = {} }: Partial<KernelSpec>): SpecOptions {
  const nodeOptions = argv.slice(1, Math.max(1, argv.indexOf("start") - 1));
  return { displayName: display_name ?? DEFAULT_DISPLAY_NAME, env, nodeOptions };
}

/** Throws if there is none, or if it is not JSON. */
export function readSpec(folder: string): Partial<KernelSpec> {
  return Object(JSON.parse(readFileSync(join(folder, "kernel.json"), "utf8"))) as Partial<KernelSpec>;
}

export function isOurs(folder: string): boolean {
  try {
    return readSpec(folder).metadata?.implementation === manifest.name;
  } catch {
    return false;
  }
}
