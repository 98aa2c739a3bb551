import type { Json } from "../../protocol/messages.ts";

export interface NotebookCell {
  code: string;
  tags: Json | undefined;
  /** Among all its cells, from 1. */
  number: number;
}

interface Stored {
  cells?: { cell_type?: string; source?: string | string[]; metadata?: { tags?: Json } }[];
  metadata?: { language_info?: { name?: string }; kernelspec?: { language?: string } };
}

/** The code cells of an .ipynb file. `json` is its text. */
export function cellsOfNotebook(json: string, file: string): NotebookCell[] {
  const { cells, metadata } = Object(JSON.parse(json)) as Stored;
  if (!Array.isArray(cells)) throw new SyntaxError(`${file} is not a notebook of format 4`);
  const language = metadata?.language_info?.name ?? metadata?.kernelspec?.language ?? "typescript";
  if (!/^((java|type)script|[jt]sx?|node.*|deno)$/i.test(language))
    throw new SyntaxError(`${file} is a notebook in ${language}, which this kernel cannot run`);
  return cells.flatMap(({ cell_type: type, source = "", metadata: about }, index) =>
    type === "code" ? { code: [source].flat().join(""), tags: about?.tags, number: index + 1 } : [],
  );
}
