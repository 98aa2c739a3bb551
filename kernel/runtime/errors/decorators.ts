import { warnOnce } from "../../../scheduler/embedding.ts";

// A decorator that was written for `experimentalDecorators` gets the wrong arguments without that setting. Some serve
// both kinds, so its parameters alone do not give it away. But those look at their context.

type Decorator = (value: unknown, context: DecoratorContext) => unknown;
/** TypeScript's `__esDecorate`. */
type Apply = (target: unknown, descriptor: unknown, decorators: Decorator[], ...rest: unknown[]) => void;

const ADVICE =
  'If it takes (target, key, descriptor), put { "compilerOptions": { "experimentalDecorators": true } } in a tsconfig.json.';

const METADATA_ADVICE =
  "If it needs the types of the parameters, set experimentalDecorators and emitDecoratorMetadata in a tsconfig.json.";

/** A container for dependency injection reads them through reflect-metadata. */
function mayWantTypes(decorated: unknown): boolean {
  return "getMetadata" in Reflect && typeof decorated === "function" && decorated.length > 0;
}

function watched(decorator: Decorator): Decorator {
  return (value, context) => {
    const problem = `The decorator of ${String(context.name)} seems to be of the older kind.`;
    let hasLooked = false;
    const get = (target: DecoratorContext, key: PropertyKey): unknown => {
      if (key === Symbol.toPrimitive || key === "toString") throw new TypeError(`${problem} ${ADVICE}`);
      hasLooked = true;
      return Reflect.get(target, key);
    };
    const result = decorator(value, new Proxy(context, { get }));
    if (!hasLooked && context.kind === "class" && mayWantTypes(value)) warnOnce(`${problem} ${METADATA_ADVICE}`);
    if (hasLooked || context.kind === "class") return result;
    if (decorator.length > 2) throw new TypeError(`${problem} ${ADVICE}`);
    if (decorator.length === 2 && result === undefined) warnOnce(`${problem} ${ADVICE}`);
    return result;
  };
}

export function decorating(apply: Apply): Apply {
  return (target, descriptor, decorators, ...rest) => {
    try {
      apply(target, descriptor, decorators.map(watched), ...rest);
    } catch (error) {
      if (error instanceof TypeError && !error.message.includes(ADVICE))
        error.message += `. This came from a decorator. ${ADVICE}`;
      throw error;
    }
  };
}
