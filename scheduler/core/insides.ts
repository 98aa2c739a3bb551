// What no reflection reaches: the private fields of the user's classes, and the `this` of an arrow function. A host's
// compiler adds a few words to each that has any, by which they can be copied to another thread.

// oxlint-disable-next-line no-unsafe-function-type -- classes
type Class = Function;

/** Reads the private fields of one class, in order. Given `values`, it writes them. */
export type FieldAccess = (holder: object, values?: unknown[]) => unknown[];

export interface PrivateFields {
  ofInstance: FieldAccess;
  ofClass: FieldAccess;
}

const classes = new WeakMap<Class, PrivateFields>();
let told: { self: unknown } | undefined;

/** What compiled code calls. */
export const insides = {
  /** While this is set, a constructor or a field does nothing, and an arrow function only tells its `this`. */
  isAsking: false,
  tell(self: unknown): void {
    told = { self };
  },
  add(of: Class, ofInstance: FieldAccess, ofClass: FieldAccess): void {
    classes.set(of, { ofInstance, ofClass });
  },
};

/** Parameters are bound before any code runs. This argument survives all destructuring, and sets off no default. */
const ANYTHING: unknown = new Proxy(() => {}, {
  get: (_, key) => (key === Symbol.iterator ? () => ARGUMENTS.values() : ANYTHING),
});
const ARGUMENTS: unknown[] = Array.from({ length: 32 }, () => ANYTHING);

function asking<T>(ask: () => T): T {
  insides.isAsking = true;
  try {
    return ask();
  } finally {
    insides.isAsking = false;
  }
}

export function privateFieldsOf(of: Class): PrivateFields | undefined {
  return classes.get(of);
}

/** `arrow` must have been compiled to tell. */
export function thisOf(arrow: Class): unknown {
  asking((): unknown => Reflect.apply(arrow, undefined, ARGUMENTS));
  const self = told?.self;
  told = undefined;
  return self;
}

/** An instance of `nearest` with the private members of the base class `of`. No code of the user's runs. */
export function blankInstance(of: Class, nearest: Class): object {
  return asking(() => Reflect.construct(of, ARGUMENTS, nearest) as object);
}

/** Gives an object the private members of a derived class, which adds them to whatever its `super()` returns. */
export function addPrivateMembers(object: object, of: Class): void {
  const base: unknown = Object.getPrototypeOf(of);
  Object.setPrototypeOf(of, function () {
    return object;
  });
  try {
    blankInstance(of, of);
  } finally {
    Object.setPrototypeOf(of, base as object);
  }
}
