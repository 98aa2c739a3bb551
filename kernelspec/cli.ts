#!/usr/bin/env node
import { parseArgs, type ParseArgsConfig } from "node:util";
import manifest from "../package.json" with { type: "json" };

const USAGE = `Usage: async-node-kernel <command> [options]

install      Register the kernel with Jupyter
  --name NAME            The kernel's name (default: async-node)
  --display-name TEXT    What the launcher shows (default: TypeScript (Node))
  --user                 For this user (the default)
  --sys-prefix           In the active Python environment
  --prefix DIR           In DIR/share/jupyter
  --env NAME=value       Set a variable in the kernel; may be repeated
  --node-option X        Pass an option to Node; may be repeated
  --timeout SECONDS      The default time limit of a cell
  --typecheck MODE       off (the default), warn or error
  --keep                 Keep what an earlier install has set, and add to it
  --force                Replace another kernel of that name
uninstall    Remove it (takes --name, --user, --sys-prefix, --prefix)
doctor       Find out why it does not start (takes the same)
start        Run the kernel, as Jupyter does
  --connection-file FILE
worker       Run jobs from a BullMQ queue; needs ASYNC_NODE_SECRET
  --redis URL            Such as redis://localhost:6379
  --queue NAME           (default: async-node)
  --concurrency N        How many jobs at once (default: the number of cores)

--help, --version`;

const text = { type: "string" } as const;
const texts = { type: "string", multiple: true } as const;
const flag = { type: "boolean" } as const;
const PLACE = { name: text, user: flag, "sys-prefix": flag, prefix: text };

function parse<const Options extends ParseArgsConfig["options"]>(args: string[], options: Options) {
  // The value of --node-option begins with a dash, which would be taken for the next option.
  const joined = args.flatMap((arg, index) =>
    args[index - 1] === "--node-option"
      ? []
      : arg === "--node-option" && index + 1 < args.length
        ? [`${arg}=${args[index + 1]}`]
        : [arg],
  );
  return parseArgs({ args: joined, options }).values;
}

/** Each command loads only what it needs: this file is on the path of every kernel start. */
async function main([command, ...args]: string[]): Promise<void> {
  if (command === undefined || [command, ...args].some((arg) => arg === "--help" || arg === "-h"))
    return console.log(USAGE);
  switch (command) {
    case "--version":
    case "-v":
      return console.log(manifest.version);
    case "start": {
      // Clients add arguments of their own, such as the name of the script that `jupyter run` was given.
      const file = parseArgs({ args, options: { "connection-file": { ...text, short: "f" } }, strict: false }).values[
        "connection-file"
      ];
      if (typeof file !== "string") throw new Error("start needs --connection-file FILE");
      return (await import("../kernel/start.ts")).startKernel(file);
    }
    case "install": {
      const options = {
        ...PLACE,
        "display-name": text,
        env: texts,
        "node-option": texts,
        timeout: text,
        typecheck: text,
        keep: flag,
        force: flag,
      };
      return (await import("./install.ts")).install(parse(args, options));
    }
    case "uninstall":
      return (await import("./install.ts")).uninstall(parse(args, PLACE));
    case "doctor":
      process.exitCode = (await import("./doctor.ts")).doctor(parse(args, PLACE)) ? 0 : 1;
      return;
    case "worker":
      return (await import("../kernel/worker-command.ts")).runWorker(
        parse(args, { redis: text, queue: text, concurrency: text }),
      );
    default:
      throw new Error(`There is no command "${command}". See --help.`);
  }
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(`async-node-kernel: ${error.message}`);
  process.exitCode = 1;
});
