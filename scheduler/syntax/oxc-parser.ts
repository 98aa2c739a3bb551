// A file of its own, so that the binary loads on first use.
export { parseSync, visitorKeys } from "oxc-parser";
