import type { ValidateFunction } from "ajv";
import type { SchemaName } from "../schemas.ts";

/** The build writes `validators.js` from `schemas.ts`. */
export const validators: Record<SchemaName, ValidateFunction>;
