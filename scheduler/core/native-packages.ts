import { dirname } from "node:path";
import { buildFolder, lazyPackage } from "./parts.ts";

const RUNTIME_ADVICE =
  "It may need Microsoft's Visual C++ runtime (VCRUNTIME140.dll). " +
  `To install that, run: winget install Microsoft.VCRedist.2015+.${process.arch}. If it is there already: `;

/**
 * What to do when a binary of the installation in `folder` does not load. Windows does not say which library it lacks.
 */
export function adviceForBinary(folder: string): string {
  const reinstall = `Remove node_modules in ${folder}, and run npm install there with this Node`;
  return process.platform === "win32" ? RUNTIME_ADVICE + reinstall : reinstall;
}

/**
 * As `lazyPackage`, for one with a binary. Its own error tells of all the places that it tried, and not of the cause.
 */
export function nativePackage<Module>(name: string, load = lazyPackage<Module>(name)): () => Module {
  return () => {
    try {
      return load();
    } catch (cause) {
      throw new Error(`${name} does not load. ${adviceForBinary(dirname(buildFolder))}`, { cause });
    }
  };
}
