/** Where a character begins that is not all there by `end`, or else `end`. */
export function endOfWholeCharacters(bytes: Buffer, end: number): number {
  for (let at = end - 1; at >= Math.max(0, end - 3); at--) {
    const leadingOnes = Math.clz32(~(bytes[at]! << 24));
    if (leadingOnes !== 1) return leadingOnes > end - at && leadingOnes <= 4 ? at : end;
  }
  return end;
}
