import { parse } from "csv-parse/sync";
import { messageOf, quote } from "../protocol/errors.js";
import { toNumber } from "./lines.js";
import { errorAt, type Source } from "./source.js";

export interface Table {
  /** From the header, or "1", "2", … without one. */
  readonly columns: string[];
  readonly rows: { readonly line: number; readonly values: number[] }[];
}

type DecimalMark = "point" | "comma";

export interface TableOptions {
  /** Needed only where the file leaves it open, as 1,234 does. */
  decimal?: DecimalMark;
  /** The columns to read, in this order, by header or by number from 1. The default is all. */
  columns?: string[];
}

interface Cells {
  readonly line: number;
  cells: string[];
}

/** How much of the end of a file decides its delimiter. */
const SAMPLE = { characters: 20_000, lines: 20 };
const NUMERIC = /^[-+\u2212]?[.,]?\d[\d.,' \u00a0\u202f\u2019]*([eE][-+]?\d+)?$/;
/** What spreadsheets and data frames write in place of a number, such as #DIV/0! or NaN. */
const MISSING = /^(#(N\/A|N\/D|NV|[\p{Lu}¡¿][\p{Lu}/0]+[!?])|N\/A|n\/a|NA|NaN|nan|NULL|-?[Ii]nf)$/u;
const GROUPED = {
  point: /^[-+\u2212]?[1-9]\d{0,2}([,' \u00a0\u202f\u2019]\d{3})+(\.\d*)?$/,
  comma: /^[-+\u2212]?[1-9]\d{0,2}([.' \u00a0\u202f\u2019]\d{3})+(,\d*)?$/,
};

/** A table of numbers as spreadsheets save it. Lines above the first row of numbers are a title and a header. */
export function readTable(source: Source, options: TableOptions = {}): Table {
  const { records, delimiter } = splitCells(source);
  const start = records.findIndex(({ cells }) => isData(cells));
  if (start < 0) throw errorAt(source, undefined, "found no row of two or more numbers");
  const header = records[start - 1]?.cells.filter(Boolean).length > 1 ? records[start - 1].cells : undefined;
  const data = records.slice(start).filter(({ cells }) => !header || cells.join() !== header.join());
  // The first rows set the columns, so that a stray cell further down is blamed on its own line.
  const width = header ? Math.max(header.length, data[0].cells.length) : data[0].cells.length;
  const used = Array.from({ length: width }, (_, c) => c).filter((c) => header?.[c] || data[0].cells[c]);
  const stray = data.find(({ cells }) => cells.some((cell, c) => cell && !used.includes(c)));
  if (stray) throw errorAt(source, stray.line, `this row has cells outside the table's ${used.length} columns`);
  // An unnamed first column under a header is the row index of a data frame.
  if (header?.[0] === "" && used[0] === 0 && used.every((c) => c === 0 || header[c])) used.shift();
  const names = used.map((c, k) => header?.[c] || String(k + 1));
  const chosen = (options.columns ?? names).map((name, k) => {
    const position = !options.columns ? k : names.includes(name.trim()) ? names.indexOf(name.trim()) : Number(name) - 1;
    if (used[position] === undefined)
      throw errorAt(source, undefined, `there is no column ${quote(name)}; there are ${names.map(quote).join(", ")}`);
    return { name: names[position], cell: used[position] };
  });
  const picked = data.map(({ line, cells }) => ({ line, cells: chosen.map(({ cell }) => cells[cell] ?? "") }));
  const mark = options.decimal ?? decimalMarkOf(source, picked, delimiter);
  const rows = picked.map(({ line, cells }) => ({
    line,
    values: cells.map((cell, k) => {
      const value = cellValue(cell, mark);
      if (value !== undefined && Number.isFinite(value)) return value;
      const found = `expected a number in column ${quote(chosen[k].name)}, found ${cell ? quote(cell) : "nothing"}`;
      const isText = picked.every(({ cells }) => !NUMERIC.test(cells[k]));
      throw errorAt(source, line, isText ? `${found}; to leave this column out, name the others (--columns)` : found);
    }),
  }));
  return { columns: chosen.map(({ name }) => name), rows };
}

/** A row with a slip in it is still data, so that the slip is reported rather than taken for a header. */
function isData(cells: string[]): boolean {
  const filled = cells.filter(Boolean);
  const numeric = filled.filter((cell) => NUMERIC.test(cell) || MISSING.test(cell)).length;
  return filled.length > 1 && 2 * numeric >= filled.length;
}

/** Takes the first delimiter under which most of the last lines are rows of numbers. */
function splitCells(source: Source): { records: Cells[]; delimiter: string } {
  const text = source.text.replace(/^"?sep=."?$/im, "").replace(/^[^\S\n]*#.*/gm, blankIfComment);
  const sample = text
    .trimEnd()
    .slice(-SAMPLE.characters)
    .split("\n")
    .filter((line) => /\d/.test(line))
    .slice(-SAMPLE.lines);
  const suits = (delimiter: string) =>
    2 * sample.filter((line) => isData(line.split(delimiter).map((cell) => cell.replaceAll('"', "").trim()))).length >=
    sample.length;
  // In "1,5 2,5" the commas are decimal marks.
  const spaced = sample.length > 0 && sample.every((line) => /\d +[-+]?\d/.test(line) && !/, /.test(line));
  const delimiter = [";", "\t", "|", ...(spaced ? [] : [","])].find(suits) ?? " ";
  const records: Cells[] = [];
  try {
    parse(delimiter === " " ? text.replace(/[^\S\n]+/g, " ").replace(/^ /gm, "") : text, {
      delimiter,
      relax_column_count: true,
      relax_quotes: true,
      on_record: (cells: string[], { lines }) => void records.push({ line: lines, cells: cells.map(clean) }),
    });
  } catch (error) {
    throw errorAt(source, (error as { lines?: number }).lines, messageOf(error));
  }
  return { records: records.filter(({ cells }) => cells.some(Boolean)), delimiter };
}

/** A row that starts with a spreadsheet's error is data, and skipping it would hide the error. */
function blankIfComment(line: string): string {
  const [first] = line.trim().split(/[\s,;|]/, 1);
  return MISSING.test(first) || /^#{3,}[,;|\t]/.test(line) ? line : "";
}

function clean(cell: string): string {
  return cell
    .replace(/[\u200b\ufeff]/g, "")
    .trim()
    .replace(/^=?"(.*)"$/, "$1")
    .replace(/^'(?=[-+\d])/, "")
    .trim();
}

/** The mark that some number proves, as in 0,5 or 1.25; 1,234 alone proves nothing. */
function decimalMarkOf(source: Source, data: Cells[], delimiter: string): DecimalMark {
  let doubtful: { line: number; cell: string } | undefined;
  for (const { line, cells } of data) {
    for (const cell of cells) {
      const [point, comma] = [cellValue(cell, "point"), cellValue(cell, "comma")];
      if (point === comma) continue;
      if (point === undefined || comma === undefined) return point === undefined ? "comma" : "point";
      if (cell.includes(",") || delimiter === ";") doubtful ??= { line, cell };
    }
  }
  if (!doubtful) return "point";
  throw errorAt(
    source,
    doubtful.line,
    `${quote(doubtful.cell)} could hold a decimal mark or a thousands separator; say whether decimals use a point or a comma (--decimal)`,
  );
}

function cellValue(cell: string, mark: DecimalMark): number | undefined {
  const plain = GROUPED[mark].test(cell)
    ? cell.replace(mark === "point" ? /[^-+\u2212\d.]/g : /[^-+\u2212\d,]/g, "")
    : cell;
  if (mark === "point") return toNumber(plain);
  return plain.includes(".") ? undefined : toNumber(plain.replace(",", "."));
}
