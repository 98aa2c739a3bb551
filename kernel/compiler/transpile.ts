import type * as Oxc from "oxc-transform";
import type * as TypeScript from "typescript";
import { lazyPackage } from "../../scheduler/basics.ts";
import { parse, walk } from "../../scheduler/syntax/index.ts";
import { SourceError } from "./source-error.ts";
import type { Tsconfig } from "./tsconfig.ts";

export interface TranspileOptions {
  config: Tsconfig["options"];
  jsx: boolean;
  /** A cell keeps the imports it does not use, for later cells. */
  format: "cell" | "module" | "commonjs";
  sourceMap?: boolean | undefined;
}

export interface Transpiled {
  code: string;
  /** The `mappings` of a source map, if one was asked for. */
  mappings: string;
}

const oxc = lazyPackage<typeof Oxc>("oxc-transform");
const typescript = lazyPackage<typeof TypeScript>("typescript");

/**
 * TypeScript to the JavaScript that Node runs. oxc does nearly all of it in microseconds. What it cannot lower goes
 * to TypeScript's own compiler, which takes a moment to load. Throws `SourceError`.
 */
export function transpile(source: string, options: TranspileOptions): Transpiled {
  let result = withOxc(source, options, "module");
  if (options.format === "cell" && firstError(result)) {
    // Only sloppy JavaScript may use `with`, or `package` as a name.
    const sloppy = withOxc(source, options, "script");
    if (!firstError(sloppy)) result = sloppy;
  }
  const error = firstError(result);
  if (error) {
    const bytes = error.labels.find(({ message }) => !/^Opened|already been declared/.test(message ?? ""))?.start ?? 0;
    throw new SourceError(error.message, Buffer.from(source).toString("utf8", 0, bytes).length);
  }
  const isBeyondOxc = options.format === "commonjs" || result.errors.length > 0 || needsLowering(result.code);
  return isBeyondOxc ? withTypeScript(source, options) : { code: result.code, mappings: result.map?.mappings ?? "" };
}

function firstError({ errors }: Oxc.TransformResult): Oxc.OxcError | undefined {
  return errors.find(({ severity }) => (severity as string) === "Error");
}

function needsLowering(code: string): boolean {
  let found = false;
  if (!/(^|[\s(])@[\w$(]|\b(using|accessor) [\w$#[]/.test(code)) return false;
  walk(parse(code, "ts").program, (node) => {
    const isUsing = node.type === "VariableDeclaration" && node.kind.endsWith("using");
    found ||= isUsing || node.type === "Decorator" || node.type === "AccessorProperty";
    return !found;
  });
  return found;
}

export function definesClassFields({ useDefineForClassFields, target = "esnext" }: Tsconfig["options"]): boolean {
  return useDefineForClassFields ?? !/^es([356]|201\d|202[01])$/i.test(target);
}

function withOxc(source: string, options: TranspileOptions, sourceType: "module" | "script"): Oxc.TransformResult {
  const { config, format, jsx } = options;
  const assignsFields = !definesClassFields(config);
  return oxc().transformSync(`code.${sourceType === "script" ? "js" : "ts"}${jsx ? "x" : ""}`, source, {
    sourceType,
    sourcemap: options.sourceMap ?? false,
    typescript: {
      onlyRemoveTypeImports: format === "cell" || config.verbatimModuleSyntax === true,
      removeClassFieldsWithoutInitializer: assignsFields,
    },
    ...(assignsFields && { assumptions: { setPublicClassFields: true } }),
    ...(jsx && {
      jsx:
        config.jsx === "react"
          ? { runtime: "classic", pragma: config.jsxFactory, pragmaFrag: config.jsxFragmentFactory }
          : { runtime: "automatic", importSource: config.jsxImportSource },
    }),
  });
}

function withTypeScript(source: string, { config, format, jsx, sourceMap = false }: TranspileOptions): Transpiled {
  const ts = typescript();
  const { outputText, sourceMapText = "{}" } = ts.transpileModule(source, {
    fileName: jsx ? "code.tsx" : "code.ts",
    compilerOptions: {
      target: ts.ScriptTarget.ES2022,
      module: format === "commonjs" ? ts.ModuleKind.CommonJS : ts.ModuleKind.Preserve,
      esModuleInterop: true,
      alwaysStrict: false,
      ignoreDeprecations: "6.0",
      sourceMap,
      verbatimModuleSyntax: format === "cell" || (format === "module" && config.verbatimModuleSyntax),
      useDefineForClassFields: definesClassFields(config),
      experimentalDecorators: config.experimentalDecorators,
      emitDecoratorMetadata: config.emitDecoratorMetadata,
      ...(jsx && { jsx: config.jsx === "react" ? ts.JsxEmit.React : ts.JsxEmit.ReactJSX }),
      jsxFactory: config.jsxFactory,
      jsxFragmentFactory: config.jsxFragmentFactory,
      jsxImportSource: config.jsxImportSource,
    },
  });
  const { mappings = "" } = JSON.parse(sourceMapText) as { mappings?: string };
  return { code: outputText.replace(/\/\/# sourceMappingURL=\S+$/, ""), mappings };
}
