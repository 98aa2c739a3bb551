export function cellLabel(cellId: string): string {
  return `Cell [${cellId}]`;
}
