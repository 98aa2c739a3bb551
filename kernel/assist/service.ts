import { basename, dirname, join, normalize, resolve as resolvePath } from "node:path";
import ts from "typescript";
import { isLocal, stampOf } from "../common/local-files.ts";
import { OWN_ENTRIES } from "../common/own-package.ts";
import { lookupsFor, type Lookup } from "../compiler/lookups.ts";
import { readSource } from "../compiler/read-source.ts";
import { tsconfigFor, type Tsconfig } from "../compiler/tsconfig.ts";
import { DIALECT_TYPES, GLOBALS } from "./globals.ts";
import { MODULE_PREFIX, type Cell } from "./notebook.ts";
import { languageLibraries, ownTypeRoot } from "./platform-types.ts";

/** So few cells cost less to check from their source than a program of their own does. */
const MOST_UNSUMMARISED = 8;
const CELL_IMPORT = new RegExp(`^\\./${MODULE_PREFIX}(\\d+)$`);

const NOTEBOOK_MODULE = /(?<=\.ipynb)\.tsx$/;

const slashes = (path: string): string => path.replaceAll("\\", "/");

/** The service asks for these two as well, though its published types leave them out. */
interface Host extends ts.LanguageServiceHost {
  hasInvalidatedResolutions(path: string): boolean;
  getModuleResolutionCache(): ts.ModuleResolutionCache;
}

/**
 * TypeScript's language service over the cell being edited. Earlier cells join the program only if that cell leads
 * to them, and as summaries, so that the cost of a request does not grow with the notebook.
 */
export class CellService {
  readonly language: ts.LanguageService;
  /** The file name of the cell being edited. */
  current = "";
  readonly #folder: string;
  readonly #globals: string;
  readonly #files = new Map<string, string>();
  readonly #versions = new Map<string, { text: string; version: string }>();
  #roots: string[] = [];
  #cells = new Map<number, Cell>();
  #settings: { tsconfig: Tsconfig; options: ts.CompilerOptions } | undefined;
  #resolutions: ts.ModuleResolutionCache | undefined;
  readonly #packageFiles = new Map<string, ts.IScriptSnapshot>();
  #versionCount = 0;
  #loadCount = 0;
  #resolutionsAreStale = false;

  constructor(folder: string) {
    this.#folder = folder;
    this.#globals = slashes(join(folder, `${MODULE_PREFIX}globals.d.ts`));
    const read = (name: string): string | undefined => this.#files.get(name) ?? readFile(name);
    const host: Host = {
      getCompilationSettings: () => this.#options(),
      getScriptFileNames: () => [this.#globals, ...this.#roots],
      getScriptVersion: (name) => this.#versionOf(name),
      getScriptSnapshot: (name) => this.#snapshotOf(name, read),
      getProjectVersion: () => String(this.#loadCount),
      // Without it, every package.json is read again for every file of every program.
      getModuleResolutionCache: () => this.#resolutionCache(),
      getCurrentDirectory: () => folder,
      getDefaultLibFileName: ts.getDefaultLibFilePath,
      readFile: read,
      fileExists: (name) => this.#files.has(name) || this.#packageFiles.has(name) || ts.sys.fileExists(name),
      directoryExists: (name) => ts.sys.directoryExists(name),
      realpath: (name) => ts.sys.realpath?.(name) ?? name,
      useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
      resolveModuleNameLiterals: (literals, importer, _, options, file) =>
        literals.map((literal) =>
          this.#resolve(literal.text, importer, options, ts.getModeForUsageLocation(file, literal, options)),
        ),
      hasInvalidatedResolutions: (path) =>
        path.includes(MODULE_PREFIX) || (this.#resolutionsAreStale && isLocal(normalize(path))),
    };
    this.language = ts.createLanguageService(host, registryThatKeepsPackages());
  }

  get hasTsconfig(): boolean {
    return this.#settings?.tsconfig.path !== undefined;
  }

  /** A cell has run, and may have installed a package or written a file. */
  filesMayHaveChanged(): void {
    this.#resolutionsAreStale = true;
    this.#resolutions = undefined;
  }

  /** Makes `cell` the one being edited. */
  open(cell: Cell): void {
    this.current = slashes(join(this.#folder, `${MODULE_PREFIX}current.${cell.jsx ? "tsx" : "ts"}`));
    this.#summarise([...cell.needs]);
    this.#load([...cell.needs]);
    this.#files.set(this.current, cell.header + cell.code);
    this.#roots = [this.current];
    this.language.getProgram();
    this.#resolutionsAreStale = false;
  }

  #nameOf({ id, summary, jsx }: Cell): string {
    const extension = summary !== undefined ? ".d.ts" : jsx ? ".tsx" : ".ts";
    return slashes(join(this.#folder, `${MODULE_PREFIX}${id}${extension}`));
  }

  /** Makes these cells, and all they lead to, the only ones that exist. */
  #load(cells: Cell[]): void {
    this.#cells = new Map(cells.map((cell) => [cell.id, cell]));
    this.#loadCount++;
    this.#files.clear();
    this.#files.set(this.#globals, GLOBALS);
    for (const cell of this.#cells.values()) {
      for (const needed of cell.needs) this.#cells.set(needed.id, needed);
      this.#files.set(this.#nameOf(cell), cell.summary ?? sourceOf(cell));
    }
    for (const name of this.#versions.keys())
      if (!this.#files.has(name) && name !== this.current) this.#versions.delete(name);
  }

  /** Oldest first, so that each cell's types are worked out from finished ones, and never recursively. */
  #summarise(cells: Cell[]): void {
    this.#load(cells);
    const fresh = [...this.#cells.values()].filter(({ summary }) => summary === undefined).sort((a, b) => a.id - b.id);
    if (fresh.length <= MOST_UNSUMMARISED) return;
    this.#roots = fresh.map((cell) => this.#nameOf(cell));
    const program = this.language.getProgram();
    const summaries = fresh.map((cell) => {
      let summary: string | undefined;
      const write = (_: string, text: string): void => void (summary = text);
      // The last argument has declarations written even where TypeScript would refuse for a fault in them.
      const emit = program?.emit.bind(program) as (...args: unknown[]) => unknown;
      emit(program?.getSourceFile(this.#nameOf(cell)), write, undefined, true, undefined, true);
      return summary ?? sourceOf(cell);
    });
    fresh.forEach((cell, index) => {
      const summary = (cell.summary = summaries[index]!);
      const mentioned = Array.from(summary.matchAll(new RegExp(`${MODULE_PREFIX}(\\d+)`, "g")), ([, id]) =>
        this.#cells.get(Number(id)),
      );
      cell.needs = new Set(mentioned.filter((needed) => needed !== undefined));
    });
  }

  #resolutionCache(): ts.ModuleResolutionCache {
    return (this.#resolutions ??= ts.createModuleResolutionCache(this.#folder, (name) => name, this.#options()));
  }

  /** The service asks for every file's text with each new program, so that of packages is kept. */
  #snapshotOf(name: string, read: (name: string) => string | undefined): ts.IScriptSnapshot | undefined {
    const kept = this.#packageFiles.get(name);
    const text = kept ? undefined : read(name);
    if (text === undefined) return kept;
    const snapshot = ts.ScriptSnapshot.fromString(text);
    if (!this.#files.has(name) && !isLocal(normalize(name))) this.#packageFiles.set(name, snapshot);
    return snapshot;
  }

  #versionOf(name: string): string {
    const text = this.#files.get(name);
    if (text === undefined) return isLocal(normalize(name)) ? stampOf(name.replace(NOTEBOOK_MODULE, "")) : "";
    if (this.#versions.get(name)?.text !== text)
      this.#versions.set(name, { text, version: String(++this.#versionCount) });
    return this.#versions.get(name)!.version;
  }

  #resolve(
    specifier: string,
    importer: string,
    options: ts.CompilerOptions,
    mode: ts.ResolutionMode,
  ): ts.ResolvedModuleWithFailedLookupLocations {
    const cell = this.#cells.get(Number(CELL_IMPORT.exec(specifier)?.[1]));
    const own = OWN_ENTRIES.get(specifier)?.types ?? DIALECT_TYPES.get(specifier);
    const resolvedFileName = cell ? this.#nameOf(cell) : own && slashes(own);
    if (resolvedFileName) {
      return {
        resolvedModule: {
          resolvedFileName,
          extension: /(\.d)?\.tsx?$/.exec(resolvedFileName)![0],
        },
      };
    }
    if (specifier.endsWith(".ipynb")) return { resolvedModule: this.#notebookModule(specifier, importer) };
    const resolve = ({ folder, specifier: name }: Lookup): ts.ResolvedModuleWithFailedLookupLocations => {
      const from = slashes(join(folder, basename(importer)));
      return ts.resolveModuleName(name, from, options, ts.sys, this.#resolutionCache(), undefined, mode);
    };
    const folder = normalize(dirname(importer));
    if (!isLocal(normalize(importer))) return resolve({ folder, specifier });
    // The `paths` that hold for the importer may be those of another project than the notebook's.
    const found = lookupsFor(specifier, folder).map(resolve);
    return found.find(({ resolvedModule }) => resolvedModule) ?? { resolvedModule: undefined };
  }

  /** The service takes only files with an extension that it knows. */
  #notebookModule(specifier: string, importer: string): ts.ResolvedModuleFull | undefined {
    const file = resolvePath(dirname(importer), specifier);
    return stampOf(file) ? { resolvedFileName: `${slashes(file)}.tsx`, extension: ts.Extension.Tsx } : undefined;
  }

  #options(): ts.CompilerOptions {
    const tsconfig = tsconfigFor(this.#folder);
    if (this.#settings?.tsconfig === tsconfig) return this.#settings.options;
    const base = dirname(tsconfig.path ?? join(this.#folder, "tsconfig.json"));
    const { options: given } = ts.convertCompilerOptionsFromJson(tsconfig.options, base);
    const options: ts.CompilerOptions = {
      strict: true,
      jsx: ts.JsxEmit.Preserve,
      lib: languageLibraries(),
      ...given,

      target: ts.ScriptTarget.ESNext,
      module: ts.ModuleKind.Preserve,
      moduleResolution: ts.ModuleResolutionKind.Bundler,

      allowImportingTsExtensions: true,
      resolveJsonModule: true,
      allowJs: true,
      checkJs: false,
      skipLibCheck: true,

      noUnusedLocals: false,
      isolatedModules: false,
      verbatimModuleSyntax: false,
      isolatedDeclarations: false,
      erasableSyntaxOnly: false,

      declaration: true,
      emitDeclarationOnly: true,
      noEmit: false,
      noEmitOnError: false,
      declarationMap: false,
      composite: false,
      outFile: undefined,
      rootDir: undefined,
      removeComments: false,
      stripInternal: false,
      pathsBasePath: base,
      types: [...new Set(["node", ...(given.types ?? [])])],
      typeRoots: [
        ...(ts.getEffectiveTypeRoots(given, { getCurrentDirectory: () => this.#folder }) ?? []),
        ownTypeRoot(),
      ],
    };
    this.#settings = { tsconfig, options };
    return options;
  }
}

/** The service would parse a package's types again whenever the cell before had no need of them. */
function registryThatKeepsPackages(): ts.DocumentRegistry {
  const registry = ts.createDocumentRegistry(ts.sys.useCaseSensitiveFileNames);
  const releaseDocumentWithKey = (...args: [ts.Path, ...unknown[]]): void => {
    if (isLocal(normalize(args[0]))) Reflect.apply(Reflect.get(registry, "releaseDocumentWithKey"), registry, args);
  };
  return { ...registry, releaseDocumentWithKey };
}

function readFile(name: string): string | undefined {
  try {
    return NOTEBOOK_MODULE.test(name) ? readSource(name.replace(NOTEBOOK_MODULE, "")) : ts.sys.readFile(name);
  } catch {
    return undefined;
  }
}

function sourceOf({ header, code, declares }: Cell): string {
  // Blanked, since a name that is exported twice is an error.
  const plain = code.replace(/^([ \t]*)export\s+(default\s+)?(?=[a-z])/gm, "$1");
  return `${header}${plain}\n;export { ${[...declares.keys()].join(", ")} };`;
}
