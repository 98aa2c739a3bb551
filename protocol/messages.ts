// The Jupyter messaging protocol as plain data, with the specification's field names.

export const PROTOCOL_VERSION = "5.5";

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };
export type JsonObject = Record<string, Json>;
export type MimeBundle = Record<string, Json>;

export type RequestChannel = "shell" | "control";

export interface Header {
  msg_id: string;
  msg_type: string;
  session: string;
  username: string;
  date: string;
  version: string;
  subshell_id?: string | null;
}

/** A message as it was received. Its content has not been checked yet. */
export interface Message<Content = unknown> {
  identities: Uint8Array[];
  header: Header;
  parent_header: Partial<Header>;
  metadata: JsonObject;
  content: Content;
  buffers: Uint8Array[];
}

interface CodeAtCursor {
  code: string;
  /** In code points. */
  cursor_pos: number;
}

interface CommContent {
  comm_id: string;
  data: JsonObject;
}

type Empty = Record<string, never>;

/** The content of each request, once validation has filled in the defaults. */
export interface Requests {
  kernel_info_request: Empty;
  execute_request: {
    code: string;
    silent: boolean;
    store_history: boolean;
    user_expressions: Record<string, string>;
    allow_stdin: boolean;
    stop_on_error: boolean;
  };
  is_complete_request: { code: string };
  complete_request: CodeAtCursor;
  inspect_request: CodeAtCursor & { detail_level: 0 | 1 };
  history_request: {
    hist_access_type: "tail" | "range" | "search";
    output: boolean;
    raw: boolean;
    session?: number | null;
    start?: number | null;
    stop?: number | null;
    n?: number | null;
    pattern?: string | null;
    unique?: boolean;
  };
  comm_info_request: { target_name?: string | null };
  comm_open: CommContent & { target_name: string };
  comm_msg: CommContent;
  comm_close: CommContent;
  interrupt_request: Empty;
  shutdown_request: { restart: boolean };
  create_subshell_request: Empty;
  delete_subshell_request: { subshell_id: string };
  list_subshell_request: Empty;
  debug_request: { seq: number; type: "request"; command: string; arguments?: unknown };
  input_reply: { value: string };
}

export type RequestType = keyof Requests;
export type Request<T extends RequestType> = Message<Requests[T]>;

export interface ErrorContent {
  ename: string;
  evalue: string;
  traceback: string[];
}

export interface ErrorReply extends ErrorContent {
  status: "error";
}

export interface DisplayContent {
  data: MimeBundle;
  metadata: JsonObject;
}

export type Payload =
  | { source: "page"; data: MimeBundle; start: number }
  | { source: "set_next_input"; text: string; replace: boolean }
  | { source: "ask_exit"; keepkernel: boolean };

export type ExpressionResult = ({ status: "ok" } & DisplayContent) | ErrorReply;

export type ExecuteOutcome =
  { status: "ok"; payload: Payload[]; user_expressions: Record<string, ExpressionResult> } | ErrorReply;

export type HistoryRow = [session: number, line: number, input: string | [input: string, output: string | null]];

type Ok<Content = unknown> = { status: "ok" } & Content;

/** The content of the reply to each request that has one. Any of them may be an `ErrorReply` instead. */
export interface Replies {
  kernel_info_request: Ok<{
    protocol_version: string;
    implementation: string;
    implementation_version: string;
    language_info: {
      name: string;
      version: string;
      mimetype: string;
      file_extension: string;
      pygments_lexer: string;
      codemirror_mode: string;
    };
    banner: string;
    debugger: boolean;
    help_links: { text: string; url: string }[];
    supported_features: string[];
  }>;
  execute_request: (ExecuteOutcome & { execution_count: number }) | { status: "aborted" };
  is_complete_request: { status: "complete" | "invalid" | "unknown" } | { status: "incomplete"; indent: string };
  complete_request: Ok<{ matches: string[]; cursor_start: number; cursor_end: number; metadata: JsonObject }>;
  inspect_request: Ok<{ found: boolean } & DisplayContent>;
  history_request: Ok<{ history: HistoryRow[] }>;
  comm_info_request: Ok<{ comms: Record<string, { target_name: string }> }>;
  interrupt_request: Ok;
  shutdown_request: Ok<{ restart: boolean }>;
  create_subshell_request: Ok<{ subshell_id: string }>;
  delete_subshell_request: Ok;
  list_subshell_request: Ok<{ subshell_id: string[] }>;
  debug_request: object;
}

export type StreamName = "stdout" | "stderr";

/** The content of each message that the kernel publishes. */
export interface Broadcasts {
  status: { execution_state: "starting" | "busy" | "idle" };
  stream: { name: StreamName; text: string };
  execute_input: { code: string; execution_count: number };
  execute_result: DisplayContent & { execution_count: number; transient?: { display_id: string } };
  display_data: DisplayContent & { transient: { display_id?: string } };
  update_display_data: DisplayContent & { transient: { display_id: string } };
  clear_output: { wait: boolean };
  error: ErrorContent;
  comm_open: CommContent & { target_name: string };
  comm_msg: CommContent;
  comm_close: CommContent;
  debug_event: { seq: number; type: "event"; event: string; body?: object };
  iopub_welcome: { subscription: string };
}

export type BroadcastType = keyof Broadcasts;

export function errorReply(ename: string, evalue: string): ErrorReply {
  return { status: "error", ename, evalue, traceback: [`${ename}: ${evalue}`] };
}
