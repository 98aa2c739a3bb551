import type * as Oxc from "oxc-transform-format-1";
import type * as TypeScript from "typescript";
import type { SourceUnit } from "../../core/compiled-code.ts";
import { lazyPackage } from "../../core/parts.ts";
import { parse, walk } from "../../syntax/index.ts";

// Frozen: the first step of the compiler of format 1.

interface Config {
  target?: string;
  useDefineForClassFields?: boolean;
  verbatimModuleSyntax?: boolean;
  experimentalDecorators?: boolean;
  emitDecoratorMetadata?: boolean;
  jsx?: string;
  jsxFactory?: string;
  jsxFragmentFactory?: string;
  jsxImportSource?: string;
}

const oxc = lazyPackage<typeof Oxc>("oxc-transform-format-1");
const typescript = lazyPackage<typeof TypeScript>("typescript");

export function transpile(unit: SourceUnit): { code: string; mappings: string } {
  let result = withOxc(unit, "module");
  const hasFailed = result.errors.some(({ severity }) => (severity as string) === "Error");
  if (unit.kind === "cell" && hasFailed) result = withOxc(unit, "script");
  const isBeyondOxc = unit.kind === "commonjs" || result.errors.length > 0 || needsLowering(result.code);
  return isBeyondOxc ? withTypeScript(unit) : { code: result.code, mappings: result.map?.mappings ?? "" };
}

function needsLowering(code: string): boolean {
  let found = false;
  if (!/(^|[\s(])@[\w$(]|\b(using|accessor) [\w$#[]/.test(code)) return false;
  walk(parse(code, "ts").program, (node) => {
    const isUsing = node.type === "VariableDeclaration" && node.kind.endsWith("using");
    found ||= isUsing || node.type === "Decorator" || node.type === "AccessorProperty";
  });
  return found;
}

function definesClassFields({ useDefineForClassFields, target = "esnext" }: Config): boolean {
  return useDefineForClassFields ?? !/^es([356]|201\d|202[01])$/i.test(target);
}

function withOxc({ text, kind, jsx, ...unit }: SourceUnit, sourceType: "module" | "script"): Oxc.TransformResult {
  const config: Config = unit.config;
  const assignsFields = !definesClassFields(config);
  return oxc().transformSync(`code.${sourceType === "script" ? "js" : "ts"}${jsx ? "x" : ""}`, text, {
    sourceType,
    sourcemap: true,
    typescript: {
      onlyRemoveTypeImports: kind === "cell" || config.verbatimModuleSyntax === true,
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

function withTypeScript({ text, kind, jsx, ...unit }: SourceUnit): { code: string; mappings: string } {
  const config: Config = unit.config;
  const ts = typescript();
  const { outputText, sourceMapText = "{}" } = ts.transpileModule(text, {
    fileName: jsx ? "code.tsx" : "code.ts",
    compilerOptions: {
      target: ts.ScriptTarget.ES2022,
      module: kind === "commonjs" ? ts.ModuleKind.CommonJS : ts.ModuleKind.Preserve,
      esModuleInterop: true,
      alwaysStrict: false,
      ignoreDeprecations: "6.0",
      sourceMap: true,
      verbatimModuleSyntax: kind === "cell" || (kind === "module" && config.verbatimModuleSyntax),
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
  return { code: outputText, mappings };
}
