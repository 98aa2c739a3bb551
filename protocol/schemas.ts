import type { RequestType } from "./messages.ts";

// The build turns these into standalone validators, because loading Ajv itself would double the start-up time.

export type SchemaName = RequestType | "header" | "connection";

const string = { type: "string" };
const port = { type: "integer", minimum: 1, maximum: 65535 };
const optionalInteger = { type: ["integer", "null"] };
const optionalString = { type: ["string", "null"] };
const curveKey = { type: ["string", "null"], pattern: "^.{40}$" };
const flag = (byDefault: boolean): object => ({ type: "boolean", default: byDefault });

/** Unknown fields are allowed everywhere: newer clients may send them. */
function object(required: Record<string, object>, optional: Record<string, object> = {}): object {
  return { type: "object", required: Object.keys(required), properties: { ...required, ...optional } };
}

const codeAtCursor = { code: string, cursor_pos: { type: "integer", minimum: 0 } };
const commData = { data: { type: "object", default: {} } };

export const schemas: Record<SchemaName, object> = {
  connection: object(
    { shell_port: port, control_port: port, stdin_port: port, iopub_port: port, hb_port: port, key: string },
    {
      transport: { enum: ["tcp", "ipc"], default: "tcp" },
      ip: { type: "string", default: "127.0.0.1" },
      signature_scheme: { type: "string", default: "hmac-sha256" },
      curve_publickey: curveKey,
      curve_secretkey: curveKey,
    },
  ),
  header: object({ msg_id: string, msg_type: string }, { subshell_id: optionalString }),
  kernel_info_request: object({}),
  execute_request: object(
    { code: string },
    {
      silent: flag(false),
      store_history: flag(true),
      user_expressions: { type: "object", additionalProperties: string, default: {} },
      allow_stdin: flag(true),
      stop_on_error: flag(true),
    },
  ),
  is_complete_request: object({ code: string }),
  complete_request: object(codeAtCursor),
  inspect_request: object(codeAtCursor, { detail_level: { enum: [0, 1], default: 0 } }),
  history_request: object(
    { hist_access_type: { enum: ["tail", "range", "search"] } },
    {
      output: flag(false),
      raw: flag(true),
      session: optionalInteger,
      start: optionalInteger,
      stop: optionalInteger,
      n: optionalInteger,
      pattern: optionalString,
      unique: flag(false),
    },
  ),
  comm_info_request: object({}, { target_name: optionalString }),
  comm_open: object({ comm_id: string, target_name: string }, commData),
  comm_msg: object({ comm_id: string }, commData),
  comm_close: object({ comm_id: string }, commData),
  interrupt_request: object({}),
  shutdown_request: object({}, { restart: flag(false) }),
  create_subshell_request: object({}),
  delete_subshell_request: object({ subshell_id: string }),
  list_subshell_request: object({}),
  // The debugger checks its own commands, since it must answer a bad one in its own form.
  debug_request: object({}),
  input_reply: object({ value: string }),
};
