import { validators } from "./generated/validators.js";
import type { SchemaName } from "./schemas.ts";

/** Fills in the defaults of `value`. Returns what is wrong with it, naming the field, or undefined. */
export function findProblem(schema: SchemaName, value: unknown): string | undefined {
  const validate = validators[schema];
  const error = validate(value) ? undefined : validate.errors?.[0];
  if (!error) return undefined;
  const { instancePath, keyword, params, message } = error;
  const field = instancePath.slice(1).replaceAll("/", ".");
  if (keyword === "required") return `"${String(params.missingProperty)}" is missing`;
  if (keyword === "enum") return `"${field}" must be one of ${(params.allowedValues as unknown[]).join(", ")}`;
  return field ? `"${field}" ${message}` : `it ${message}`;
}
