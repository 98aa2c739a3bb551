/**
 * A caller's id is its path in the tree, so any thread can name a child without asking the main one.
 * Pool threads hang under the main caller without being its children.
 */
export const MAIN_ID = "main";
/** Where a job goes when any thread of the pool will do. */
export const POOL_TARGET = "pool";
/** Where a job goes that stays on its thread. */
export const INLINE_TARGET = "inline";

export function childId(parentId: string, name: string): string {
  return `${parentId}/${name.replaceAll("%", "%25").replaceAll("/", "%2F")}`;
}

export function poolThreadId(number: number): string {
  return `${POOL_TARGET}-${number}`;
}

export function isNamed(id: string): boolean {
  return id.includes("/");
}

export function parentIdOf(id: string): string | undefined {
  if (id === MAIN_ID) return undefined;
  return isNamed(id) ? id.slice(0, id.lastIndexOf("/")) : MAIN_ID;
}

export function nameOf(id: string): string {
  return decodeURIComponent(id.slice(id.lastIndexOf("/") + 1));
}
