import { decode, encode } from "@jridgewell/sourcemap-codec";
import type * as Oxc from "oxc-transform";
import type * as TypeScript from "typescript";
import { lazyPackage, nativePackage, part } from "../../scheduler/basics.ts";
import { checkDepth, parse } from "../../scheduler/syntax/index.ts";
import { markClassAliases } from "./class-aliases.ts";
import { hideAwaits } from "./hidden-awaits.ts";
import { SourceError } from "./source-error.ts";
import { surveyOf, type Survey } from "./survey.ts";
import type { Tsconfig } from "./tsconfig.ts";
import type { Surroundings } from "./typed-emit.ts";

export interface TranspileOptions {
  config: Tsconfig["options"];
  jsx: boolean;
  /** A cell keeps the imports it does not use, for later cells. */
  format: "cell" | "module" | "commonjs";
  sourceMap?: boolean | undefined;
  /** Of the source, if that has been parsed. */
  survey?: Survey;
  /** One line of ambient declarations of the enums and namespaces that the source adds to. */
  declarations?: string;
  /** Has it read as sloppy JavaScript first. */
  seemsSloppy?: boolean;
  /** Where its types come from. */
  surroundings?: Surroundings | undefined;
}

export interface Transpiled {
  code: string;
  /** The `mappings` of a source map, if one was asked for. */
  mappings: string;
  survey: Survey;
}

/** oxc's printer puts a backslash into this, for the sake of web pages, also where `String.raw` would show it. */
const ESCAPED_BY_OXC = /<\/script/i;

const oxc = nativePackage("oxc-transform", part(() => import("./oxc-transform.ts")).load);
const typescript = lazyPackage<typeof TypeScript>("typescript");
const typedEmit = part(() => import("./typed-emit.ts"));

/**
 * TypeScript to the JavaScript that Node runs. oxc does nearly all of it in microseconds. What it cannot lower goes
 * to TypeScript's own compiler, which takes a moment to load. Throws `SourceError`.
 */
export function transpile(source: string, options: TranspileOptions): Transpiled {
  const survey = options.survey ?? surveyOf(parse(source, options.jsx ? "tsx" : "ts").program);
  const result = withOxcEitherWay(source, options);
  const error = firstError(result);
  if (error) {
    const bytes = error.labels.find(({ message }) => !/^Opened|already been declared/.test(message ?? ""))?.start ?? 0;
    throw new SourceError(error.message, Buffer.from(source).toString("utf8", 0, bytes).length);
  }
  const isBeyondOxc =
    options.format === "commonjs" ||
    result.errors.length > 0 ||
    survey.isBeyondOxc ||
    Boolean(options.declarations) ||
    // oxc gives a namespace another name inside, which a traceback would show.
    survey.hasNamespaces ||
    survey.rawTexts.some(({ start, end }) => ESCAPED_BY_OXC.test(source.slice(start, end)));
  if (isBeyondOxc) return withTypeScript(source, options, survey);
  return { code: result.code, mappings: result.map?.mappings ?? "", survey };
}

/** Only sloppy JavaScript may use `with`, or `package` as a name. */
function withOxcEitherWay(source: string, options: TranspileOptions): Oxc.TransformResult {
  const strict = options.seemsSloppy ? undefined : withOxc(source, options, "module");
  if (strict && (options.format !== "cell" || !firstError(strict))) return strict;
  const sloppy = withOxc(source, options, "script");
  return firstError(sloppy) ? (strict ?? withOxc(source, options, "module")) : sloppy;
}

/** As a module of TypeScript. */
export function countErrors(source: string): number {
  checkDepth(source, "code.ts");
  return oxc().transformSync("code.ts", source, { sourceType: "module" }).errors.length;
}

function firstError({ errors }: Oxc.TransformResult): Oxc.OxcError | undefined {
  return errors.find(({ severity }) => (severity as string) === "Error");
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

function withTypeScript(source: string, options: TranspileOptions, survey: Survey): Transpiled {
  const { config, format, jsx, sourceMap = false, declarations = "", surroundings } = options;
  const ts = typescript();
  // First, since an enum cannot use a member that comes later.
  const preamble = declarations && `${declarations}\n`;
  const { text, restore } = hideAwaits(
    ts,
    preamble + source,
    survey.awaits.map((start) => start + preamble.length),
  );
  const settings: TypeScript.TranspileOptions = {
    fileName: jsx ? "code.tsx" : "code.ts",
    transformers: { before: [restore] },
    compilerOptions: {
      target: ts.ScriptTarget.ES2022,
      module: format === "commonjs" ? ts.ModuleKind.CommonJS : ts.ModuleKind.Preserve,
      esModuleInterop: true,
      alwaysStrict: false,
      ignoreDeprecations: "6.0",
      sourceMap,
      verbatimModuleSyntax: format === "cell" || (format === "module" && config.verbatimModuleSyntax),
      useDefineForClassFields: definesClassFields(config),
      experimentalDecorators: config.experimentalDecorators || survey.decoratesParameters,
      emitDecoratorMetadata: config.emitDecoratorMetadata,
      ...(jsx && { jsx: config.jsx === "react" ? ts.JsxEmit.React : ts.JsxEmit.ReactJSX }),
      jsxFactory: config.jsxFactory,
      jsxFragmentFactory: config.jsxFragmentFactory,
      jsxImportSource: config.jsxImportSource,
    },
  };
  const { outputText, sourceMapText = "{}" } =
    config.emitDecoratorMetadata && survey.hasDecorators && surroundings
      ? typedEmit.load().transpileWithTypes(text, settings, surroundings)
      : ts.transpileModule(text, settings);
  const { mappings = "" } = JSON.parse(sourceMapText) as { mappings?: string };
  const emitted = sourceMap ? outputText.slice(0, outputText.lastIndexOf("//# sourceMappingURL=")) : outputText;
  const code = survey.hasDecorators ? markClassAliases(emitted, source) : emitted;
  return { code, mappings: declarations ? oneLineUp(mappings) : mappings, survey };
}

function oneLineUp(mappings: string): string {
  const lines = decode(mappings);
  for (const segment of lines.flat()) if (segment.length !== 1) segment[2] = Math.max(0, segment[2] - 1);
  return encode(lines);
}
