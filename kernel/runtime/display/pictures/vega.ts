import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import type * as Vega from "vega";
import type * as VegaLite from "vega-lite";
import { buildFolder } from "../../../../scheduler/basics.ts";

/** For a chart that would fill its container. */
const DEFAULT_SIZE = { width: 600, height: 300 };

/** As JupyterLab draws it. */
const VERSION_5 = { view: { continuousWidth: 200, continuousHeight: 200 } };

const loaded = new Map<string, unknown>();

/** The build puts the browser's builds there, which are small, and have no way to read a file. */
function library(name: string): unknown {
  if (!loaded.has(name)) {
    const exports = {};
    const code = readFileSync(join(buildFolder, "assets", `${name}.min.js`), "utf8");
    compileFunction(code, ["exports", "module", "require"]).call(undefined, exports, { exports }, library);
    loaded.set(name, exports);
  }
  return loaded.get(name);
}

function sized(spec: Record<string, unknown>): object {
  const sizes = Object.entries(DEFAULT_SIZE).filter(([key]) => spec[key] === "container");
  return { ...spec, ...Object.fromEntries(sizes) };
}

export async function svgOfSpec(given: object, kind: "vega" | "vegaLite"): Promise<string> {
  const vega = library("vega") as typeof Vega;
  const problems: unknown[] = [];
  const logger = vega.logger(
    vega.Error,
    undefined,
    (_method, _level, [problem]: readonly unknown[]) => void problems.push(problem),
  );
  const spec =
    kind === "vega"
      ? (given as Vega.Spec)
      : (library("vega-lite") as typeof VegaLite).compile(sized(given as never) as VegaLite.TopLevelSpec, {
          logger,
          config: VERSION_5,
        }).spec;
  // Vega would go on, and draw the chart with no data.
  const refuse = async (uri: string): Promise<never> => {
    const error = new Error(`it names ${uri}, which only the browser fetches`);
    problems.push(error);
    throw error;
  };
  const sanitize: Vega.Loader["sanitize"] = async (uri, options) =>
    uri.startsWith("data:") || options.context === "href" ? { href: uri } : refuse(uri);
  const view = new vega.View(vega.parse(spec), {
    renderer: "none",
    logger,
    loader: { load: refuse, http: refuse, file: refuse, sanitize },
  });
  try {
    const svg = await view.toSVG();
    if (problems.length > 0) throw problems[0];
    return svg;
  } finally {
    view.finalize();
  }
}
