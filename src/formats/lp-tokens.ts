import { quote } from "../protocol/errors.js";
import { Lines } from "./lines.js";
import { errorAt, type Source } from "./source.js";

export interface Token {
  readonly kind: "section" | "number" | "name" | "relation" | "symbol" | "end";
  /** For a section, its plain name; for a relation, one of <, > and =. */
  readonly text: string;
  readonly line: number;
}

const SECTIONS = {
  minimize: /min(imi[sz]e|imum)?/,
  maximize: /max(imi[sz]e|imum)?/,
  rows: /subject\s+to|such\s+that|s\.t\.|st\.?/,
  bounds: /bounds?/,
  generals: /gen(erals?)?|integers?/,
  binaries: /bin(ary|aries)?/,
  "semi-continuous": /semi-continuous|semis?/,
  "special constraints": /sos|lazy\s+constraints|user\s+cuts|general\s+constraints|pwl/,
  // Alone on its line, or a row that starts with a variable of this name would end the file.
  end: /end(?=\s*$)/,
};

/** A keyword opens a section only at the start of a line, and not where it is a label or is being bounded. */
const SECTION_STARTS = Object.entries(SECTIONS)
  .reverse()
  .map(([name, { source }]) => ({
    name,
    pattern: new RegExp(`^\\s*(${source})(?=\\s|$)(?!\\s*([:<>=]|free\\b))`, "i"),
  }));

const TOKEN =
  /\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(<=?|>=?|=[<>=]?)|([-+*/^:[\]])|([^\s\-+*/^:[\]<>=](?:[^\s\-+*^:[\]<>=]|(?<=\w)\[[^\s[\]]*\])*))/y;

/** The tokens of a file in the CPLEX LP format. */
export class Tokens {
  private readonly tokens: Token[] = [];
  private position = 0;

  constructor(private readonly source: Source) {
    const uncommented = source.text
      .replace(/\\\*[^\\]*\*\\|\\.*/g, (comment) => comment.replace(/[^\n]+/g, " "))
      .replaceAll("\u2212", "-");
    const lines = new Lines({ ...source, text: uncommented });
    for (let text = lines.next(); text !== undefined; text = lines.next()) {
      const { line } = lines;
      const section = SECTION_STARTS.find(({ pattern }) => pattern.test(text));
      if (section) this.tokens.push({ kind: "section", text: section.name, line });
      TOKEN.lastIndex = section?.pattern.exec(text)?.[0].length ?? 0;
      for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
        const [, number, relation, symbol, name] = match;
        if (relation) this.tokens.push({ kind: "relation", text: relation.match(/[<>]/)?.[0] ?? "=", line });
        else
          this.tokens.push({
            kind: number ? "number" : symbol ? "symbol" : "name",
            text: number ?? symbol ?? name,
            line,
          });
      }
    }
    this.tokens.push({ kind: "end", text: "", line: Math.max(1, lines.line) });
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)];
  }

  /** Takes the next token if it is of this kind, and has this text. */
  accept(kind: Token["kind"], text?: string): Token | undefined {
    const token = this.peek();
    if (token.kind !== kind || (text !== undefined && token.text !== text)) return undefined;
    this.position++;
    return token;
  }

  expect(kind: Token["kind"], what: string, text?: string): Token {
    return this.accept(kind, text) ?? this.unexpected(what);
  }

  unexpected(what: string): never {
    const { kind, text } = this.peek();
    return this.fail(`expected ${what}, found ${kind === "end" ? "the end of the file" : quote(text)}`);
  }

  fail(problem: string): never {
    throw errorAt(this.source, this.peek().line, problem);
  }
}
