import { CutstreamError, quote } from "../protocol/errors.js";
import type { Program } from "../protocol/problem.js";
import { Columns, type NamedRow, toBound } from "./columns.js";
import { Lines, wordsOf } from "./lines.js";
import type { Source } from "./source.js";

const DATA_SECTIONS = ["ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA"];
/** These may have a word on the same line. */
const HEADED_SECTIONS = ["NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION"];
const UNSUPPORTED_SECTIONS = [
  "QCMATRIX",
  "CSECTION",
  "SOS",
  "SETS",
  "INDICATORS",
  "GENCONS",
  "PWLOBJ",
  "LAZYCONS",
  "USERCUTS",
];
/** The fixed layout ignores what follows this column, where punched cards had their numbers. */
const CARD_WIDTH = 72;
const FIXED_FIELDS = [
  [1, 3],
  [4, 12],
  [14, 22],
  [24, 36],
  [39, 47],
  [49, 61],
];

/** MPS and QPS. Fields are first taken to be separated by blanks; only a file with blanks in its names needs the fixed columns. */
export function readMps(source: Source): Program {
  const errors: CutstreamError[] = [];
  for (const split of [wordsOf, fixedFields]) {
    try {
      return new MpsReader(source, split).read();
    } catch (error) {
      if (!(error instanceof CutstreamError)) throw error;
      errors.push(error);
    }
  }
  throw (errors[1].details.line ?? 0) > (errors[0].details.line ?? 0) ? errors[1] : errors[0];
}

/** A line with anything between its fields is not in the fixed format, and must not be cut to fit. */
function fixedFields(line: string): string[] {
  const gaps =
    FIXED_FIELDS.map(([from], k) => line.slice(FIXED_FIELDS[k - 1]?.[1] ?? 0, from)).join("") +
    line.slice(FIXED_FIELDS[FIXED_FIELDS.length - 1][1], CARD_WIDTH);
  return gaps.trim() === ""
    ? FIXED_FIELDS.map(([from, to]) => line.slice(from, to).trim()).filter(Boolean)
    : wordsOf(line);
}

interface MpsRow extends NamedRow {
  readonly type: string;
  rightSide?: number;
  range?: number;
}

class MpsReader {
  private readonly lines: Lines;
  private readonly columns = new Columns();
  private readonly rows = new Map<string, MpsRow>();
  private objective: MpsRow | undefined;
  private objectiveName: string | undefined;
  private inIntegerBlock = false;
  private readonly setNames = new Map<string, string>();
  private readonly hasLowerBound = new Set<number>();
  private readonly bounded = new Set<number>();
  private readonly quadraticEntries = new Map<string, number>();

  constructor(
    source: Source,
    private readonly split: (line: string) => string[],
  ) {
    this.lines = new Lines(source, (line) => /^(\*|\s+\*(\s|$))/.test(line));
  }

  read(): Program {
    const { lines } = this;
    for (let section = ""; section !== "ENDATA"; ) {
      const line = lines.expect("ENDATA");
      const words = wordsOf(line);
      const keyword = words.length <= 2 || !/^\s/.test(line) ? words[0].toUpperCase() : "";
      const atMargin = !/^\s/.test(line) || section === "";
      if (UNSUPPORTED_SECTIONS.includes(keyword) && (words.length === 1 || atMargin))
        lines.fail(`the section ${keyword} is not supported`);
      if (
        (DATA_SECTIONS.includes(keyword) && words.length === 1) ||
        (HEADED_SECTIONS.includes(keyword) && (words.length === 1 || atMargin))
      ) {
        section = keyword;
        if (words.length > 1 && section !== "NAME") this.readHeading(section, words[1]);
      } else {
        const comment = words.findIndex((word, k) => k > 1 && word === "$");
        this.readData(
          section,
          comment > 0 ? words.slice(0, comment) : this.split === wordsOf ? words : this.split(line),
        );
      }
    }
    const program = this.finish();
    this.refuseAppendix();
    return program;
  }

  /** Old QP files give their quadratic term after ENDATA. Skipping it would solve another problem. */
  private refuseAppendix(): void {
    for (let line = this.lines.next(); line !== undefined; line = this.lines.next()) {
      const [keyword] = /^(QUADOBJ|QMATRIX|QSECTION|QCMATRIX)\b/i.exec(line) ?? [];
      if (keyword) this.lines.fail(`the section ${keyword} must come before the first ENDATA`);
    }
  }

  private readHeading(section: string, word: string): void {
    if (section === "OBJNAME") this.objectiveName = word;
    else if (section === "QSECTION") {
      if (word !== this.objective?.tag) this.lines.fail("quadratic constraints are not supported");
    } else if (/^(max|min)(imi[sz]e)?$/i.test(word)) this.columns.maximize = /^max/i.test(word);
    else this.lines.unexpected(word, "MAX or MIN");
  }

  private readData(section: string, fields: string[]): void {
    if (section === "COLUMNS") this.readColumn(fields);
    else if (section === "ROWS") this.readRow(fields);
    else if (section === "RHS" || section === "RANGES") this.readSides(section, fields);
    else if (section === "BOUNDS") this.readBound(fields);
    else if (section.startsWith("Q")) this.readQuadratic(fields);
    else if (section.startsWith("OBJ")) this.readHeading(section, fields[0]);
    else this.lines.unexpected(fields[0], "a section such as NAME or ROWS");
  }

  private readRow([given, tag, extra]: string[]): void {
    const type = given.toUpperCase();
    if (!/^[NELG]$/.test(type)) this.lines.unexpected(given, "a row type (N, E, L or G) or a section");
    if (tag === undefined || extra !== undefined) this.lines.unexpected(extra, "one name after the row's type");
    if (this.rows.has(tag)) this.lines.fail(`the row ${quote(tag)} is declared twice`);
    const row = { type, tag, a: { index: [], value: [] }, lower: -Infinity, upper: Infinity };
    this.rows.set(tag, row);
    if (type === "N" && (this.objectiveName ?? tag) === tag) this.objective ??= row;
  }

  private readColumn(fields: string[]): void {
    if (/^['"]MARKER['"]$/i.test(fields[1] ?? "") || (fields[1] === "MARKER" && !this.rows.has("MARKER"))) {
      if (!/INT(ORG|END)/i.test(fields[2] ?? "")) this.lines.unexpected(fields[2], "'INTORG' or 'INTEND'");
      this.inIntegerBlock = /INTORG/i.test(fields[2]);
      return;
    }
    if (fields.length !== 3 && fields.length !== 5)
      this.lines.fail("expected a column and one or two pairs of a row and a value");
    const j = this.columns.declare(fields[0]);
    if (this.inIntegerBlock) this.columns.integers.add(j);
    for (let k = 1; k < fields.length; k += 2) {
      const row = this.rowNamed(fields[k]);
      const value = this.lines.number(fields[k + 1], "a coefficient");
      if (row === this.objective) this.columns.cost[j] += value;
      else {
        row.a.index.push(j);
        row.a.value.push(value);
      }
    }
  }

  private readSides(section: string, fields: string[]): void {
    if (fields.length < 2 || fields.length > 5) this.lines.fail("expected one or two pairs of a row and a value");
    if (fields.length % 2 === 1) this.checkSet(section, fields[0]);
    const key = section === "RHS" ? "rightSide" : "range";
    for (let k = fields.length % 2; k < fields.length; k += 2) {
      const row = this.rowNamed(fields[k]);
      const value = toBound(fields[k + 1]) ?? this.lines.unexpected(fields[k + 1], "a number");
      if ((row[key] ?? value) !== value)
        this.lines.fail(`the row ${quote(row.tag)} already has another value in ${section}`);
      if (row === this.objective && !Number.isFinite(value)) this.lines.unexpected(fields[k + 1], "a finite constant");
      row[key] = value;
    }
  }

  private readBound([given, ...fields]: string[]): void {
    const { lines, columns } = this;
    const type = given.toUpperCase();
    if (type === "SC" || type === "SI")
      lines.fail(`${quote(fields.at(-2))} is semi-continuous, which is not supported`);
    const needsValue = ["UP", "LO", "FX", "LI", "UI"].includes(type);
    if (!needsValue && !["FR", "MI", "PL", "BV"].includes(type))
      lines.unexpected(given, "a bound type such as UP, LO, FX or FR");
    if (fields.length > 3) lines.unexpected(fields[3], "the end of the line");
    const hasSet =
      fields.length === 3 ||
      (fields.length === 2 && columns.byName.has(fields[1]) && (!needsValue || toBound(fields[1]) === undefined));
    if (hasSet) this.checkSet("BOUNDS", fields[0]);
    const [name, word] = fields.slice(Number(hasSet));
    const j = this.columnNamed(name);
    const value = needsValue ? (toBound(word) ?? lines.unexpected(word, "a bound")) : 0;
    const setLower = (bound: number) => {
      columns.lower[j] = bound;
      this.hasLowerBound.add(j);
    };
    this.bounded.add(j);
    if (type === "LI" || type === "UI" || type === "BV") columns.integers.add(j);
    if (type === "LO" || type === "LI" || type === "FX" || type === "BV") setLower(value);
    if (type === "FR" || type === "MI") setLower(-Infinity);
    if (type === "UP" || type === "UI" || type === "FX") columns.upper[j] = value;
    if (type === "FR" || type === "PL") columns.upper[j] = Infinity;
    if (type === "BV") columns.upper[j] = 1;
  }

  /** An entry stands for its mirror image too, whether or not that is listed. */
  private readQuadratic(fields: string[]): void {
    if (fields.length !== 3 && fields.length !== 5) this.lines.fail("expected two columns and a value");
    const i = this.columnNamed(fields[0]);
    for (let k = 1; k < fields.length; k += 2) {
      const j = this.columnNamed(fields[k]);
      const value = this.lines.number(fields[k + 1], "a coefficient");
      const mirror = this.quadraticEntries.get(`${j} ${i}`);
      if (this.quadraticEntries.has(`${i} ${j}`)) this.lines.fail("this quadratic entry was given before");
      if (mirror !== undefined && mirror !== value)
        this.lines.fail(`this quadratic entry differs from its mirror image, ${mirror}`);
      this.quadraticEntries.set(`${i} ${j}`, value);
      if (mirror === undefined) this.columns.addQuadratic(i, j, value);
    }
  }

  private checkSet(section: string, name: string): void {
    const first = this.setNames.get(section) ?? name;
    if (first !== name)
      this.lines.fail(`${section} has a second set, ${quote(name)}, beside ${quote(first)}; keep the one to be solved`);
    this.setNames.set(section, name);
  }

  private rowNamed(name: string): MpsRow {
    return this.rows.get(name) ?? this.lines.fail(`there is no row ${quote(name)}`);
  }

  private columnNamed(name: string | undefined): number {
    return this.columns.byName.get(name ?? "") ?? this.lines.fail(`there is no column ${quote(name ?? "")}`);
  }

  private finish(): Program {
    const { columns, objective } = this;
    if (this.objectiveName !== undefined && !objective)
      this.lines.fail(`OBJNAME is ${quote(this.objectiveName)}, but there is no such N row`);
    columns.constant = 0 - (objective?.rightSide ?? 0);
    for (const j of this.bounded) if (columns.upper[j] < 0 && !this.hasLowerBound.has(j)) columns.lower[j] = -Infinity;
    for (const j of columns.integers) if (!this.bounded.has(j)) columns.upper[j] = 1;
    const rows = [...this.rows.values()].filter((row) => row !== objective);
    for (const row of rows) {
      const { type, rightSide = 0, range } = row;
      const width = range === undefined ? (type === "E" ? 0 : Infinity) : Math.abs(range);
      const reachesDown = type === "L" || (type === "E" && (range ?? 0) < 0);
      if (type === "N") continue;
      row.lower = !reachesDown ? rightSide : width === Infinity ? -Infinity : rightSide - width;
      row.upper = reachesDown ? rightSide : width === Infinity ? Infinity : rightSide + width;
    }
    return columns.toProgram(rows, (problem) => this.lines.fail(problem));
  }
}
