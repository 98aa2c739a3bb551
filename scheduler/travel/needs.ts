import type { Declaration } from "./loaded-files.ts";
import type { MemberPath } from "./member-paths.ts";
import type { Callable, Origin } from "./parcel.ts";

/** What the functions of a call depend on besides their variables. */
export class Needs {
  /** What the other end gets by itself, with what it is here. */
  readonly imports: { origin: Origin; value: unknown }[] = [];
  /** The functions that load modules as they run. */
  readonly loaders = new Set<Callable>();
  /** The members of `globalThis` that they use, and whether they assign to each. */
  readonly globals = new Map<string, boolean>();
  readonly environment = new Set<string>();
  /** For a cache key: the variables of the user's files that hold something which the key cannot read. */
  readonly unread = new Set<Declaration>();
  /** The values in the user's files that are neither copied nor read into a key. */
  readonly sealed = new Set<object>();
  /** For a cache key: the objects that have replaced others in a file's variables. */
  readonly replacements = new Set<object>();
  /** Whether they use `globalThis` or the environment in a way that does not show which members. */
  usesAnyGlobal = false;
  usesAnyEnvironment = false;
  /** Whether they ask for the working folder. */
  usesFolder = false;
  /** Whether they name `process.argv`. */
  usesArguments = false;
  /** Whether the call has a part that the keys of cache format 1 left out. */
  outgrowsFormat1 = false;

  /** `valueOf` gives what a name means in the function. */
  addPaths(paths: MemberPath[], valueOf: (name: string) => unknown): void {
    for (const { names, isWrite } of paths) {
      let holder = valueOf(names[0]!);
      let at = 1;
      while ((holder === globalThis && names[at] === "process") || (holder === process && names[at] === "env"))
        holder = Reflect.get(holder, names[at++]!);
      const name = names[at];
      if (holder === globalThis && name === undefined) this.usesAnyGlobal = true;
      else if (holder === globalThis) this.addGlobal(name!, isWrite && at === names.length - 1);
      else if (holder === process.env && name === undefined) this.usesAnyEnvironment = true;
      else if (holder === process.env) this.environment.add(name!);
      else if (holder === process && name === "cwd") this.usesFolder = true;
      else if (holder === process && name === "argv") this.usesArguments = true;
    }
  }

  addGlobal(name: string, isAssigned: boolean): void {
    this.globals.set(name, isAssigned || this.globals.get(name) === true);
  }

  addAll(other: Needs): void {
    for (const each of other.imports) this.imports.push(each);
    for (const [name, isAssigned] of other.globals) this.addGlobal(name, isAssigned);
    for (const fn of other.loaders) this.loaders.add(fn);
    for (const name of other.environment) this.environment.add(name);
    for (const declaration of other.unread) this.unread.add(declaration);
    for (const value of other.sealed) this.sealed.add(value);
    this.usesAnyGlobal ||= other.usesAnyGlobal;
    this.usesAnyEnvironment ||= other.usesAnyEnvironment;
    for (const value of other.replacements) this.replacements.add(value);
    this.usesFolder ||= other.usesFolder;
    this.usesArguments ||= other.usesArguments;
    this.outgrowsFormat1 ||= other.outgrowsFormat1;
  }
}
