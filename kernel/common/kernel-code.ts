import { sep } from "node:path";
import { buildFolder } from "../../scheduler/basics.ts";

const OUR_DEPENDENCY = /[\\/]node_modules[\\/](piscina|zeromq|oxc-[a-z]+)[\\/]/;
/** All of a file's URL that comes before its path. The two slashes before a host begin the path of a Windows share. */
const URL_START = /^file:(\/\/(?=\/))?(\/(?=\w:))?/;

/** Whether a script is part of the kernel or of a library that it runs on. */
export function isKernelCode(url: string): boolean {
  const path = url.startsWith("file:") ? decodeURIComponent(url).replace(URL_START, "").replaceAll("/", sep) : url;
  return path.startsWith(buildFolder + sep) || OUR_DEPENDENCY.test(path) || path.endsWith("[notebook]");
}
