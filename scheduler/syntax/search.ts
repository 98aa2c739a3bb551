/** The index of the last item that starts at or before `offset`, in a list sorted by start. -1 if there is none. */
export function lastIndexUpTo<Item>(items: Item[], offset: number, startOf: (item: Item) => number): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (startOf(items[middle]!) <= offset) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
