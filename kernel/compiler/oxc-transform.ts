// A file of its own, so that the binary loads on first use.
export { transformSync } from "oxc-transform";
