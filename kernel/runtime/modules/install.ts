import { spawn } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { cancellable, isCancellation, waitUnlessCancelled } from "../../../scheduler/embedding.ts";
import { manifestIn } from "../../common/packages.ts";
import { readPackageSpecifier } from "../../compiler/package-specifier.ts";
import {
  findInProject,
  pinFile,
  pinnedVersion,
  projectInStore,
  storedVersion,
  storeFolder,
} from "../../compiler/package-store.ts";
import { print } from "../output/publish.ts";
import { kernel } from "../thread/current.ts";
import { commandFor, environmentWithNode, installCommand } from "./project.ts";

// Has the user's npm fill the store of `package-store.ts`. It works in a draft, which is renamed once it is whole.

interface Wanted {
  name: string;
  range: string;
}

const JSR_REGISTRY = "https://npm.jsr.io";
/** These go before the user's settings, which hold for all else. */
const FLAGS = [
  "--ignore-scripts",
  "--no-audit",
  "--no-fund",
  "--no-update-notifier",
  "--global=false",
  "--dry-run=false",
  "--package-lock-only=false",
  "--save",
  "--package-lock",
  "--loglevel=error",
  "--json=false",
  "--color=false",
];
/** A draft that is this old has lost its kernel. */
const STALE_MS = 24 * 3600 * 1000;

class InstallError extends Error {
  static {
    this.prototype.name = "InstallError";
  }
}

function remove(path: string): void {
  fs.rmSync(path, { recursive: true, force: true, maxRetries: 3 });
}

/** The project's .npmrc. npm finds the user's own by itself. */
function settingsAbove(folder: string): string | undefined {
  if (fs.existsSync(join(folder, ".npmrc"))) return join(folder, ".npmrc");
  return dirname(folder) === folder ? undefined : settingsAbove(dirname(folder));
}

function beginDraft(project: string): string {
  const drafts = join(storeFolder(), ".drafts");
  fs.mkdirSync(drafts, { recursive: true });
  for (const old of fs.readdirSync(drafts).map((name) => join(drafts, name))) {
    const stats = fs.statSync(old, { throwIfNoEntry: false });
    if (stats && Date.now() - stats.mtimeMs > STALE_MS) remove(old);
  }
  const draft = fs.mkdtempSync(join(drafts, "install-"));
  fs.writeFileSync(join(draft, "package.json"), '{ "private": true }\n');
  const settings = settingsAbove(project);
  if (settings) fs.copyFileSync(settings, join(draft, ".npmrc"));
  return draft;
}

/** Gives what npm printed. The cell owns the process, so a Stop ends it. */
function npm(args: string[], draft: string): Promise<string> {
  const [file, ...first] = commandFor("npm")!;
  return cancellable((resolve, reject) => {
    const child = spawn(file, [...first, ...args], {
      cwd: draft,
      env: environmentWithNode(),
      stdio: ["ignore", "pipe", "pipe"],
    });
    let output = "";
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding("utf8").on("data", (text: string) => (output += text));
    child.on("error", (error) => reject(new Error(`npm could not be started: ${error.message}`)));
    child.on("close", (status) => (status === 0 ? resolve(output.trim()) : reject(new Error(output.trim()))));
    // Until it has exited, it may write there.
    return (reason) => reason && child.on("exit", () => remove(draft));
  });
}

async function download({ name, range }: Wanted, draft: string): Promise<void> {
  // With no tag, npm takes the latest version that runs on this Node.
  const args = ["install", ...FLAGS, range === "latest" ? name : `${name}@${range}`];
  try {
    await npm(args, draft);
  } catch (error) {
    // Peers that disagree, often optional ones, are no reason for Deno to refuse a package.
    if ((error as Error).message.includes("ERESOLVE")) {
      await npm([...args, "--force"], draft);
      return;
    }
    // The user's registry may have JSR's packages, or the user may have named one for them.
    const isUnknown = name.startsWith("@jsr/") && (error as Error).message.includes("E404");
    if (!isUnknown || (await npm(["config", "get", "@jsr:registry"], draft)) !== "undefined") throw error;
    await npm([...args, `--@jsr:registry=${JSR_REGISTRY}`], draft);
  }
}

interface Locked {
  version: string;
  os?: string[];
  cpu?: string[];
  hasInstallScript?: boolean;
}

/** By their folders. */
function lockedIn(draft: string): [string, Locked][] {
  const lock = JSON.parse(fs.readFileSync(join(draft, "package-lock.json"), "utf8")) as {
    packages?: Record<string, Locked>;
  };
  return Object.entries(lock.packages ?? {});
}

/** npm leaves out a package's binary, in silence, if that asks for a newer Node than the package itself does. */
async function addBinaries(draft: string): Promise<void> {
  const familyOf = (name: string): string => name.replace(/-(gnu|glibc|musl)$/, "").replace("linuxmusl", "linux");
  const forHere = lockedIn(draft).filter(
    ([, { os, cpu }]) => os?.includes(process.platform) && cpu?.includes(process.arch),
  );
  const present = new Set(forHere.filter(([path]) => fs.existsSync(join(draft, path))).map(([path]) => familyOf(path)));
  const missing = forHere.filter(([path]) => !present.has(familyOf(path)) && path.lastIndexOf("node_modules/") === 0);
  const specifiers = missing.map(([path, { version }]) => `${path.slice("node_modules/".length)}@${version}`);
  // Forced, since those for both kinds of libc are among them.
  if (specifiers.length > 0) await npm(["install", ...FLAGS, "--force", ...specifiers], draft);
}

/** A plug-in must get the very React or Chart.js that the notebook gets, so its peers become links into the store. */
async function linkPeers(name: string, draft: string, project: string, dependants: string[]): Promise<void> {
  const { peerDependencies = {} } = manifestIn(join(draft, "node_modules", name));
  for (const [peer, range] of Object.entries(peerDependencies)) {
    const copy = join(draft, "node_modules", peer);
    const { name: realName, version } = manifestIn(copy);
    if (realName !== peer || dependants.includes(peer)) continue;
    const shared =
      storedVersion({ name: peer, range }) ??
      (await install({ name: peer, range: String(version) }, project, [...dependants, name]));
    remove(copy);
    fs.symlinkSync(join(projectInStore(peer, shared), "node_modules", peer), copy, "junction");
  }
}

function noteSkippedScripts(name: string, draft: string, project: string): void {
  if (!lockedIn(draft).some(([path, { hasInstallScript }]) => hasInstallScript && fs.existsSync(join(draft, path))))
    return;
  print("stdout", `Install scripts were not run. If it needs them, run: ${installCommand(project)} ${name}\n`);
}

function publish(draft: string, target: string): void {
  // It may hold a token.
  remove(join(draft, ".npmrc"));
  fs.mkdirSync(dirname(target), { recursive: true });
  try {
    fs.renameSync(draft, target);
  } catch (error) {
    // Another kernel was quicker.
    if (!fs.existsSync(target)) throw error;
  }
}

/** Gives the version. */
async function install(wanted: Wanted, project: string, dependants: string[] = []): Promise<string> {
  const { name, range } = wanted;
  print("stdout", `Installing ${name}@${range} in ${storeFolder()}\n`);
  const draft = beginDraft(project);
  try {
    await download(wanted, draft);
    await addBinaries(draft);
    const { version } = manifestIn(join(draft, "node_modules", name));
    if (typeof version !== "string" || !/^\d[\w.+-]*$/.test(version))
      throw new Error("Its package.json has no version");
    noteSkippedScripts(name, draft, project);
    await linkPeers(name, draft, project, dependants);
    publish(draft, projectInStore(name, version));
    return version;
  } finally {
    remove(draft);
  }
}

function pin(wanted: Wanted, version: string): void {
  if (pinnedVersion(wanted)) return;
  const file = pinFile(wanted);
  const draft = `${file}.${crypto.randomUUID()}`;
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.writeFileSync(draft, version);
  fs.renameSync(draft, file);
}

/** The installs under way on this thread, which a second import of the same waits for. */
const running = new Map<string, Promise<unknown>>();

/** Does nothing for a specifier that names no package. */
export async function ensureInstalled(specifier: string, project: string): Promise<void> {
  const wanted = readPackageSpecifier(specifier);
  if (!wanted || findInProject(wanted, project) || pinnedVersion(wanted)) return;
  const { name, range } = wanted;
  const stored = storedVersion(wanted);
  if (stored) return pin(wanted, stored);
  if (!kernel().settings.installs) {
    const advice = `To install it, run: ${installCommand(project)} ${name}${range === "latest" ? "" : `@${range}`}`;
    throw new InstallError(`${specifier} is not installed, and ASYNC_NODE_AUTO_INSTALL is off. ${advice}`);
  }
  const other = running.get(name);
  if (other) {
    await waitUnlessCancelled(other.catch(() => {}));
    return ensureInstalled(specifier, project);
  }
  const work = install(wanted, project).then((version) => pin(wanted, version));
  running.set(
    name,
    work.finally(() => running.delete(name)).catch(() => {}),
  );
  try {
    await work;
  } catch (error) {
    if (isCancellation(error)) throw error;
    throw new InstallError(`${specifier} could not be installed.\n${(error as Error).message}`);
  }
}
