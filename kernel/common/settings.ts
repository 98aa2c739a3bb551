export type TypecheckMode = "off" | "warn" | "error";

/** What can be set through the kernel's environment. */
export interface Settings {
  /** Seconds a cell may run unless it says otherwise. 0 is no limit. */
  timeout: number;
  typecheck: TypecheckMode;
  /** Characters of stream output per cell. */
  maxOutput: number;
  /** Bytes of one message, in either direction. */
  maxMessage: number;
  /** Whether an import of `npm:name` may install it. */
  installs: boolean;
  /** Whether a chart gets a PNG beside it. */
  drawsCharts: boolean;
  /** Whether history is stored. */
  keepsHistory: boolean;
}

export function isTypecheckMode(value: string): value is TypecheckMode {
  return value === "off" || value === "warn" || value === "error";
}

function numberFrom(name: string, byDefault: number, least: number): number {
  const text = process.env[name]?.trim();
  if (!text) return byDefault;
  if (Number.isFinite(Number(text)) && Number(text) >= least) return Number(text);
  throw new Error(`${name} must be a number of at least ${least}, not "${text}"`);
}

function isOn(name: string): boolean {
  const text = process.env[name]?.trim() || "on";
  if (/^(on|true|yes|1)$/i.test(text)) return true;
  if (/^(off|false|no|0)$/i.test(text)) return false;
  throw new Error(`${name} must be on or off, not "${text}"`);
}

export function readSettings(): Settings {
  const typecheck = process.env.ASYNC_NODE_TYPECHECK || "off";
  if (!isTypecheckMode(typecheck))
    throw new Error(`ASYNC_NODE_TYPECHECK must be off, warn or error, not "${typecheck}"`);
  return {
    timeout: numberFrom("ASYNC_NODE_TIMEOUT", 0, 0),
    typecheck,
    maxOutput: numberFrom("ASYNC_NODE_MAX_OUTPUT", 64 * 2 ** 20, 1),
    maxMessage: numberFrom("ASYNC_NODE_MAX_MESSAGE", 128 * 2 ** 20, 1024),
    installs: isOn("ASYNC_NODE_AUTO_INSTALL"),
    drawsCharts: isOn("ASYNC_NODE_CHART_PICTURES"),
    keepsHistory: isOn("ASYNC_NODE_HISTORY"),
  };
}
