import { isUtf8 } from "node:buffer";
import type { Readable } from "node:stream";
import iconv from "iconv-lite";
import { endOfWholeCharacters } from "../../common/utf-8.ts";
import { runSystemTool } from "../../common/windows-tools.ts";

// On Windows, cmd.exe and the older tools print in the console's code page, and Node and git in UTF-8, often to one
// pipe.

const CODE_PAGES = "HKLM\\SYSTEM\\CurrentControlSet\\Control\\Nls\\CodePage";
const LINE_FEED = 10;

let encoding: string | undefined;

function findEncoding(): string {
  const lastNumber = ({ stdout }: { stdout: string }): number => Number(/(\d+)\D*$/.exec(stdout)?.[1] ?? 0);
  // Page 0 stands for the system's own.
  const page =
    lastNumber(runSystemTool("chcp.com")) || lastNumber(runSystemTool("reg.exe", "query", CODE_PAGES, "/v", "ACP"));
  return iconv.encodingExists(`cp${page}`) ? `cp${page}` : "utf8";
}

function* linesOf(bytes: Buffer): Generator<Buffer> {
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
    yield bytes.subarray(start, end);
  }
}

/** Reads each line as UTF-8 if it is that, and otherwise in the console's code page. */
export function readConsoleText(pipe: Readable, receive: (text: string) => void): void {
  let held = Buffer.alloc(0);
  /** Set until the end of a line that is not UTF-8. It keeps the first half of a two-byte character. */
  let legacy: ReturnType<typeof iconv.getDecoder> | undefined;

  const decode = (line: Buffer, isLast: boolean): string => {
    const whole = line.subarray(0, isLast ? line.length : endOfWholeCharacters(line, line.length));
    if (!legacy && isUtf8(whole)) {
      held = Buffer.from(line.subarray(whole.length));
      return whole.toString();
    }
    legacy ??= iconv.getDecoder((encoding ??= findEncoding()));
    const text = legacy.write(line);
    if (line.at(-1) === LINE_FEED) legacy = undefined;
    return text;
  };
  const take = (chunk: Buffer, isLast: boolean): void => {
    const bytes = Buffer.concat([held, chunk]);
    held = Buffer.alloc(0);
    const text = Array.from(linesOf(bytes), (line) => decode(line, isLast)).join("");
    if (text) receive(text);
  };
  pipe.on("data", (chunk: Buffer) => take(chunk, false));
  pipe.on("end", () => take(Buffer.alloc(0), true));
}
