// Builds dist/: the code, its type declarations, the logos and the licences.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { Ajv } from "ajv";
import standaloneCode from "ajv/dist/standalone/index.js";
import { transformSync } from "oxc-transform";
import { bundle } from "./bundle.js";
import { root } from "./root.js";

const dist = join(root, "dist");

async function generateValidators() {
  const { code } = transformSync("schemas.ts", readFileSync(join(root, "protocol/schemas.ts"), "utf8"));
  const { schemas } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
  const ajv = new Ajv({ code: { source: true, esm: true }, useDefaults: true, allowUnionTypes: true });
  const names = Object.keys(schemas);
  for (const name of names) ajv.addSchema(schemas[name], name);
  const validators = standaloneCode(ajv, Object.fromEntries(names.map((name) => [name, name])));
  writeFileSync(
    join(root, "protocol/generated/validators.js"),
    `${validators}\nexport const validators = { ${names.join()} };\n`,
  );
}

/** What draws charts. Their packages are 60 MB, so only these files are kept. */
const ASSETS = {
  "vega.min.js": "vega/build/vega.min.js",
  "vega-lite.min.js": "vega-lite/build/vega-lite.min.js",
  "regular.ttf": "@expo-google-fonts/arimo/400Regular/Arimo_400Regular.ttf",
  "bold.ttf": "@expo-google-fonts/arimo/700Bold/Arimo_700Bold.ttf",
};
const assetFiles = Object.entries(ASSETS).map(([name, path]) => [
  join(root, "node_modules", path),
  join(dist, "assets", name),
]);

/** The licences of the libraries that are bundled ask to travel with them. */
function writeNotices(chunks) {
  const modules = [...chunks.flatMap((chunk) => chunk.moduleIds ?? []), ...assetFiles.map(([source]) => source)];
  const folders = new Set(modules.flatMap((id) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const files = readdirSync(folder).filter((entry) => /^licen[sc]e/i.test(entry));
    return `${name} (${license})\n\n${files.map((file) => readFileSync(join(folder, file), "utf8")).join("\n")}`;
  });
  writeFileSync(join(dist, "THIRD-PARTY-LICENSES.txt"), notices.join(`\n${"-".repeat(80)}\n\n`));
}

async function build() {
  rmSync(dist, { recursive: true, force: true });
  await generateValidators();
  const output = await bundle(dist);
  cpSync(join(root, "kernelspec/logos"), join(dist, "logos"), { recursive: true });
  for (const [source, target] of assetFiles) cpSync(source, target);
  chmodSync(join(dist, "cli.js"), 0o755);
  writeNotices(output);
  if (!process.argv.includes("--no-types")) {
    execFileSync(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "-p", "tsconfig.types.json"], {
      cwd: root,
      stdio: "inherit",
    });
  }
}

/** Of all that goes into a build. */
function hashOfSources() {
  const folders = ["kernel", "kernelspec", "protocol", "scheduler", "scripts"];
  const sources = folders.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  const files = ["package.json", "package-lock.json", "tsconfig.json", "tsconfig.types.json", ...sources.sort()];
  const hash = createHash("sha256").update(process.argv.slice(2).join());
  for (const file of files.filter((name) => !name.endsWith("validators.js"))) {
    const path = join(root, file);
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(file).update(readFileSync(path));
  }
  return hash.digest("hex");
}

// Every suite asks for a build, and one may be using dist/ while another does.
const stampFile = join(root, ".cache/build");
const stamp = hashOfSources();
if (!existsSync(dist) || !existsSync(stampFile) || readFileSync(stampFile, "utf8") !== stamp) {
  rmSync(stampFile, { force: true });
  await build();
  mkdirSync(dirname(stampFile), { recursive: true });
  writeFileSync(stampFile, stamp);
}
