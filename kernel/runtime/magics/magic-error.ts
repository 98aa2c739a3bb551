/** A magic was used wrongly, or its command failed. */
export class MagicError extends Error {
  static {
    this.prototype.name = "MagicError";
  }
}
