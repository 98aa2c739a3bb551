import { UNIT_NAME, type SourceUnit } from "../../scheduler/basics.ts";

/** The line that ends compiled code. The function names itself, because V8 keeps only what some closure uses. */
export function declareUnit(unit: SourceUnit): string {
  return `\n;function ${UNIT_NAME}(){${UNIT_NAME};return${JSON.stringify(unit)}}`;
}
