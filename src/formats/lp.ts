import { quote } from "../protocol/errors.js";
import type { Program } from "../protocol/problem.js";
import { Columns, type NamedRow, toBound } from "./columns.js";
import { Tokens } from "./lp-tokens.js";
import type { Source } from "./source.js";

/** The CPLEX LP format, with a linear or quadratic objective. */
export function readLp(source: Source): Program {
  return new LpReader(new Tokens(source)).read();
}

class LpReader {
  private readonly columns = new Columns();
  private readonly rows: NamedRow[] = [];

  constructor(private readonly tokens: Tokens) {}

  read(): Program {
    const { tokens, columns } = this;
    columns.maximize = tokens.accept("section", "maximize") !== undefined;
    if (!columns.maximize) tokens.expect("section", "Minimize or Maximize", "minimize");
    this.label();
    const { a, constant } = this.expression(true);
    for (const [k, j] of a.index.entries()) columns.cost[j] += a.value[k];
    columns.constant = constant;
    while (!tokens.accept("section", "end")) {
      // Otherwise a row that starts with a variable named st would quietly lose it.
      if (this.rows.length > 0 && tokens.peek().kind === "section" && tokens.peek().text === "rows")
        tokens.fail("Subject To appears twice; if this is a variable, put a label before its row");
      const { text: section } = tokens.expect("section", "+, − or a section such as Subject To, Bounds or End");
      while (tokens.peek().kind !== "section" && tokens.peek().kind !== "end") {
        if (section === "rows") this.row();
        else if (section === "bounds") this.bound();
        else if (section === "generals" || section === "binaries") this.integer(section === "binaries");
        else tokens.fail(`${quote(tokens.peek().text)} is in a section that is not supported (${section})`);
      }
    }
    return columns.toProgram(this.rows, (problem) => tokens.fail(problem));
  }

  private label(): string | undefined {
    const { tokens } = this;
    if (tokens.peek(1).text !== ":") return undefined;
    const { text } = tokens.accept("number") ?? tokens.expect("name", "a label");
    tokens.accept("symbol", ":");
    return text;
  }

  /** The product of the signs that come next; 0 if there is none. */
  private signs(): number {
    let sign = 0;
    for (let { text } = this.tokens.peek(); text === "+" || text === "-"; { text } = this.tokens.peek()) {
      this.tokens.accept("symbol");
      sign = (sign || 1) * (text === "-" ? -1 : 1);
    }
    return sign;
  }

  private coefficient(): number | undefined {
    const token = this.tokens.accept("number");
    if (token && !Number.isFinite(Number(token.text))) this.tokens.fail(`${token.text} is too large for a coefficient`);
    return token && Number(token.text);
  }

  private variable(): number {
    return this.columns.declare(this.tokens.expect("name", "a variable").text);
  }

  private expression(isObjective: boolean) {
    const { tokens } = this;
    const sum = { a: { index: [] as number[], value: [] as number[] }, constant: 0 };
    for (let first = true; ; first = false) {
      const sign = this.signs();
      if (sign === 0 && !(first && (["name", "number"].includes(tokens.peek().kind) || tokens.peek().text === "[")))
        return sum;
      if (tokens.accept("symbol", "[")) {
        if (!isObjective) tokens.fail("quadratic constraints are not supported; write them as a cone in the JSON form");
        this.quadraticTerms(sign || 1);
        continue;
      }
      const number = this.coefficient();
      const times = number !== undefined && tokens.accept("symbol", "*");
      if (number !== undefined && !times && (tokens.peek().kind !== "name" || tokens.peek(1).text === ":"))
        sum.constant += (sign || 1) * number;
      else {
        sum.a.index.push(this.variable());
        sum.a.value.push((sign || 1) * (number ?? 1));
      }
    }
  }

  /** [ a·x^2 + b·x*y ] / 2 is ½·xᵀ·Q·x with a on the diagonal and b/2 on each side of it. */
  private quadraticTerms(outerSign: number): void {
    const { tokens } = this;
    const terms: [number, number, number][] = [];
    while (!tokens.accept("symbol", "]")) {
      const sign = this.signs();
      if (sign === 0 && terms.length > 0) tokens.unexpected("+, − or ]");
      const value = outerSign * (sign || 1) * (this.coefficient() ?? 1);
      const i = this.variable();
      const squared = tokens.accept("symbol", "^") && tokens.expect("number", "the exponent 2", "2");
      terms.push([i, squared ? i : tokens.expect("symbol", "^ 2 or * and a variable", "*") && this.variable(), value]);
    }
    const halved = tokens.accept("symbol", "/") && tokens.expect("number", "2", "2");
    for (const [i, j, value] of terms) this.columns.addQuadratic(i, j, value * (halved ? 1 : 2) * (i === j ? 1 : 0.5));
  }

  private signedBound(): number {
    const sign = this.signs() || 1;
    const value = toBound(this.tokens.peek().text) ?? this.tokens.unexpected("a number");
    this.tokens.accept(this.tokens.peek().kind);
    return sign * value;
  }

  /** A number and a relation before the expression, as in −5 <= x. Narrows `range` by it. */
  private leadingBound(range: { lower: number; upper: number }): boolean {
    const { tokens } = this;
    const skipped = /^[-+]$/.test(tokens.peek().text) ? 1 : 0;
    if (toBound(tokens.peek(skipped).text) === undefined || tokens.peek(skipped + 1).kind !== "relation") return false;
    const value = this.signedBound();
    const { text } = tokens.expect("relation", "a relation");
    if (text !== ">") range.lower = value;
    if (text !== "<") range.upper = value;
    return true;
  }

  private trailingBound(range: { lower: number; upper: number }, optional: boolean): void {
    const relation = optional ? this.tokens.accept("relation") : this.tokens.expect("relation", "+, −, <=, >= or =");
    if (!relation) return;
    const value = this.signedBound();
    if (relation.text !== "<") range.lower = value;
    if (relation.text !== ">") range.upper = value;
  }

  private row(): void {
    const { tokens } = this;
    const tag = this.label() ?? `c${this.rows.length + 1}`;
    const range = { lower: -Infinity, upper: Infinity };
    const led = this.leadingBound(range);
    const { a, constant } = this.expression(false);
    const { line } = tokens.peek();
    this.trailingBound(range, led);
    // Otherwise "x <= 2 y" would quietly become the start of the next row.
    if (
      tokens.peek().line === line &&
      tokens.peek().kind !== "section" &&
      tokens.peek().kind !== "end" &&
      tokens.peek(1).text !== ":"
    ) {
      tokens.unexpected("the end of the row, as its right side must be one number");
    }
    this.rows.push({ a, tag, lower: range.lower - constant, upper: range.upper - constant });
  }

  private bound(): void {
    const { tokens, columns } = this;
    const range = { lower: Number.NaN, upper: Number.NaN };
    const led = this.leadingBound(range);
    const j = this.variable();
    if (!led && tokens.peek().text.toLowerCase() === "free" && tokens.accept("name"))
      Object.assign(range, { lower: -Infinity, upper: Infinity });
    else this.trailingBound(range, led);
    if (!Number.isNaN(range.lower)) columns.lower[j] = range.lower;
    if (!Number.isNaN(range.upper)) columns.upper[j] = range.upper;
  }

  private integer(binary: boolean): void {
    const { lower, upper, integers } = this.columns;
    const j = this.variable();
    integers.add(j);
    if (binary) [lower[j], upper[j]] = [Math.max(0, lower[j]), Math.min(1, upper[j])];
  }
}
