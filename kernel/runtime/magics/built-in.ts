import { homedir } from "node:os";
import { parseArgsStringToArgv } from "string-argv";
import { readTextFile } from "../../../protocol/text-file.ts";
import { BUILT_IN_MAGICS } from "../../common/magic-descriptions.ts";
import { isTypecheckMode } from "../../common/settings.ts";
import { display } from "../display/display.ts";
import { describeBriefly, typeName } from "../output/describe.ts";
import { print } from "../output/publish.ts";
import { kernel } from "../thread/current.ts";
import { remove, valueOf, variable, visibleNames } from "../variables/variables.ts";
import { managePackages, shell } from "./commands.ts";
import { MagicError } from "./magic-error.ts";
import { magicTable, type Magic } from "./table.ts";
import { time, timeit } from "./timing.ts";
import { cancel, listCallers } from "./work.ts";

const SECRET = /key|token|secret|password|credential/i;

function say(text: string): void {
  print("stdout", `${text}\n`);
}

function columns(rows: string[][]): string {
  const widths = rows[0]?.map((_, index) => Math.max(...rows.map((row) => row[index]?.length ?? 0))) ?? [];
  return rows
    .map((row) =>
      row
        .map((cell, index) => cell.padEnd(widths[index] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

function environment(args: string): void {
  const [, name, value] = /^([^\s=]+)(?:(?:\s*=\s*|\s+)(.*))?$/.exec(args) ?? [];
  if (!name) {
    // A notebook is often shared with its output.
    const entries = Object.entries(process.env).sort(([a], [b]) => a.localeCompare(b));
    return say(entries.map(([key, text]) => `${key}=${SECRET.test(key) ? "<hidden>" : text}`).join("\n"));
  }
  if (value !== undefined) process.env[name] = value.replace(/^(["'])(.*)\1$/, "$2");
  else if (name in process.env) say(process.env[name]!);
  else throw new MagicError(`The environment has no variable ${name}`);
}

function reset(args: string): void {
  const names = parseArgsStringToArgv(args).filter((word) => word !== "-f");
  const unknown = names.find((name) => !variable(name));
  if (unknown) throw new MagicError(`The notebook has no variable "${unknown}"`);
  remove(names.length > 0 ? names : undefined);
  kernel().publisher.note({ kind: "reset", names });
}

const runners: Record<keyof typeof BUILT_IN_MAGICS, Magic["run"]> = {
  "%npm": ({ args }) => managePackages("npm", args),
  "%pnpm": ({ args }) => managePackages("pnpm", args),
  "%yarn": ({ args }) => managePackages("yarn", args),
  "%sh": ({ args }) => shell(args),
  "%%sh": ({ args, body }) => shell(`${args}\n${body}`),
  "%time": ({ body, evaluate }) => time(body, evaluate),
  "%%time": ({ body, evaluate }) => time(body, evaluate),
  "%timeit": ({ body, evaluate }) => timeit(body, evaluate),
  "%%timeit": ({ body, evaluate }) => timeit(body, evaluate),
  "%who": () => {
    const rows = visibleNames().map((name) => [name, typeName(valueOf(name)), describeBriefly(valueOf(name))]);
    say(rows.length > 0 ? columns(rows) : "The notebook has no variables");
  },
  "%reset": ({ args }) => reset(args),
  "%cd": ({ args }) => {
    const path = args.replace(/^(["'])(.*)\1$/, "$2").replace(/^~(?=$|[\\/])/, () => homedir());
    if (path) process.chdir(path);
    say(process.cwd());
  },
  "%env": ({ args }) => environment(args),
  "%callers": async () => say(await listCallers()),
  "%cancel": async ({ args }) => say(await cancel(parseArgsStringToArgv(args))),
  "%%html": ({ body }) => void display.html(body),
  "%%markdown": ({ body }) => void display.markdown(body),
  "%typecheck": ({ args }) => {
    if (!isTypecheckMode(args)) throw new MagicError(`%typecheck needs off, warn or error, not "${args}"`);
    kernel().publisher.note({ kind: "typecheck", mode: args });
  },
  "%connect_info": () => {
    const file = kernel().connectionFile;
    const { key: _key, curve_secretkey: _secret, ...shown } = JSON.parse(readTextFile(file)) as Record<string, unknown>;
    say(
      `${JSON.stringify(shown, null, 2)}\n\nThe key is in the file. To connect:\n  jupyter console --existing ${JSON.stringify(file)}`,
    );
  },
  "%help": () => {
    say(columns([...magicTable].map(([name, { description = "" }]) => [name, description])));
    say("\nname? shows help, and name?? the source too.");
    say("A first line such as // task, // thread or // timeout=5 changes how a cell runs.");
  },
};

const builtIn = new Set<Magic>();
for (const [name, run] of Object.entries(runners)) {
  const magic = { description: BUILT_IN_MAGICS[name as keyof typeof runners], run };
  builtIn.add(magic);
  if (!magicTable.has(name)) magicTable.set(name, magic);
}

export function isBuiltIn(magic: Magic): boolean {
  return builtIn.has(magic);
}
