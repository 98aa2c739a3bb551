import manifest from "../../package.json" with { type: "json" };
import { PROTOCOL_VERSION, type Replies } from "../../protocol/messages.ts";

export const kernelInfo: Replies["kernel_info_request"] = {
  status: "ok",
  protocol_version: PROTOCOL_VERSION,
  implementation: manifest.name,
  implementation_version: manifest.version,
  language_info: {
    name: "typescript",
    version: manifest.dependencies.typescript.replace(/^\D/, ""),
    mimetype: "application/typescript",
    file_extension: ".ts",
    pygments_lexer: "typescript",
    // Zed refuses an object here, unless it has a version.
    codemirror_mode: "typescript",
  },
  banner: `TypeScript on Node.js ${process.versions.node} (${manifest.name} ${manifest.version}). Type %help for magics.`,
  debugger: true,
  help_links: [
    { text: "Node.js", url: "https://nodejs.org/api/" },
    { text: "TypeScript", url: "https://www.typescriptlang.org/docs/" },
  ],
  supported_features: ["debugger", "kernel subshells"],
};
