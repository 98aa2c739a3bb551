import type * as nbformat from "@jupyterlab/nbformat";
import type { KernelMessage as Official } from "@jupyterlab/services";
import type { Broadcasts, ErrorReply, Header, Replies, Requests } from "./messages.ts";

// Never run: the type checker fails here if our messages drift from Jupyter's own types.

type Fits<Theirs, Ours extends Theirs> = Ours;
/** Interfaces have no index signature, which Jupyter's JSON types ask for. */
type Plain<T> = T extends object ? { [K in keyof T]: Plain<T[K]> } : T;
type Content<M extends Official.IMessage> = M["content"];
type WithoutData<T> = Omit<T, "data" | "metadata">;

/** What we send must be what they expect. */
export type Sent = [
  Fits<Omit<Official.IHeader, "msg_type" | "subshell_id">, Omit<Header, "msg_type">>,
  Fits<Official.IReplyErrorContent, ErrorReply>,
  Fits<Content<Official.IInfoReplyMsg>, Replies["kernel_info_request"]>,
  Fits<Content<Official.IIsCompleteReplyMsg>, Replies["is_complete_request"]>,
  Fits<Content<Official.ICompleteReplyMsg>, Replies["complete_request"]>,
  Fits<Content<Official.IInspectReplyMsg>, Replies["inspect_request"]>,
  Fits<Content<Official.ICommInfoReplyMsg>, Replies["comm_info_request"]>,
  Fits<Content<Official.ICreateSubshellReplyMsg>, Replies["create_subshell_request"]>,
  Fits<Content<Official.IListSubshellReplyMsg>, Replies["list_subshell_request"]>,
  Fits<Official.IExecuteCount, Exclude<Replies["execute_request"], { status: "aborted" }>>,
  Fits<Content<Official.IStatusMsg>, Broadcasts["status"]>,
  Fits<Content<Official.IStreamMsg>, Broadcasts["stream"]>,
  Fits<Content<Official.IExecuteInputMsg>, Broadcasts["execute_input"]>,
  Fits<Content<Official.IErrorMsg>, Broadcasts["error"]>,
  Fits<Content<Official.IClearOutputMsg>, Broadcasts["clear_output"]>,
  Fits<WithoutData<Content<Official.IExecuteResultMsg>>, Broadcasts["execute_result"]>,
  Fits<WithoutData<Content<Official.IDisplayDataMsg>>, Broadcasts["display_data"]>,
  Fits<WithoutData<Content<Official.IUpdateDisplayDataMsg>>, Broadcasts["update_display_data"]>,
  Fits<Content<Official.ICommOpenMsg>, Broadcasts["comm_open"]>,
  Fits<Content<Official.ICommMsgMsg>, Broadcasts["comm_msg"]>,
  Fits<Content<Official.ICommCloseMsg>, Broadcasts["comm_close"]>,
  Fits<Content<Official.IDebugEventMsg>, Broadcasts["debug_event"]>,
  Fits<nbformat.IError, Plain<Broadcasts["error"] & { output_type: "error" }>>,
  Fits<nbformat.IStream, Plain<Broadcasts["stream"] & { output_type: "stream" }>>,
];

/** What we take for granted in a request must be there in theirs. */
export type Received = [
  Fits<Pick<Requests["execute_request"], "code">, Content<Official.IExecuteRequestMsg>>,
  Fits<Requests["is_complete_request"], Content<Official.IIsCompleteRequestMsg>>,
  Fits<Requests["complete_request"], Content<Official.ICompleteRequestMsg>>,
  Fits<Requests["inspect_request"], Content<Official.IInspectRequestMsg>>,
  Fits<Requests["history_request"], Content<Official.IHistoryRequestMsg>>,
  Fits<Requests["comm_info_request"], Content<Official.ICommInfoRequestMsg>>,
  Fits<Requests["comm_open"], Content<Official.ICommOpenMsg>>,
  Fits<Requests["delete_subshell_request"], Content<Official.IDeleteSubshellRequestMsg>>,
  Fits<Requests["debug_request"], Content<Official.IDebugRequestMsg>>,
];
