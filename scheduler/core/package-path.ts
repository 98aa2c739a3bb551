const IN_PACKAGE = /^(?<folder>.*[\\/]node_modules[\\/](?<name>(?:@[^\\/]+[\\/])?[^\\/]+))(?<rest>.*)$/;

/** Splits a path or URL at the innermost package that it is in. Undefined if it is in none. */
export function splitAtPackage(path: string): { folder: string; name: string; rest: string } | undefined {
  return IN_PACKAGE.exec(path)?.groups as ReturnType<typeof splitAtPackage>;
}
