// `npm start` and `npm run console`: the user's own Jupyter if it has the program, or else one in .venv.
import { join } from "node:path";
import { run, succeeds } from "./commands.js";
import { virtualEnvironment } from "./python.js";
import { root } from "./root.js";
import { setUp } from "./setup.js";

const [program, ...extra] = process.argv.slice(2);
const ARGUMENTS = { lab: [join(root, "examples/tour.ipynb")], console: ["--kernel", "async-node"] };

setUp();
run(process.execPath, ["dist/cli.js", "install", "--keep"]);
const hasOwn = succeeds("jupyter", [program, "--version"]);
const env = hasOwn ? process.env : virtualEnvironment(join(root, ".venv"), join(root, "scripts/requirements.txt")).env;
// Ctrl+C is Jupyter's to handle, and must not end this script under it.
process.on("SIGINT", () => {});
const asRoot = program === "lab" && process.getuid?.() === 0 ? ["--allow-root"] : [];
run("jupyter", [program, ...ARGUMENTS[program], ...asRoot, ...extra], { env, cwd: process.env.INIT_CWD });
