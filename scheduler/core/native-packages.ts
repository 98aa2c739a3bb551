import { lazyPackage } from "./parts.ts";

/** A fresh Windows lacks this runtime, and says only that "the specified module could not be found". */
const ON_WINDOWS =
  "It may need Microsoft's Visual C++ runtime (VCRUNTIME140.dll), which this installs: " +
  `winget install Microsoft.VCRedist.2015+.${process.arch}. If that is there already, install`;

/** What to do when a package's binary does not load. */
export const NATIVE_ADVICE = `${process.platform === "win32" ? ON_WINDOWS : "Install"} async-node-kernel again with this Node, and with its optional dependencies.`;

/** As `lazyPackage`, for one with a binary. Its own error tells of all the places that it tried, and not of the cause. */
export function nativePackage<Module>(name: string, load = lazyPackage<Module>(name)): () => Module {
  return () => {
    try {
      return load();
    } catch (cause) {
      throw new Error(`${name} does not load. ${NATIVE_ADVICE}`, { cause });
    }
  };
}
