import { BallTest } from "../center/ball-test.js";
import type { Incumbent } from "../center/minimizer.js";
import { createMinorant } from "../center/model.js";
import { Polytope } from "../center/polytope.js";
import { type Cut, isEquality } from "../center/row.js";
import { dot, toArray } from "../linalg/vector.js";
import { CutstreamError, invalidField, toWireError, type WireError } from "../protocol/errors.js";
import type { SessionSpec, State } from "../protocol/session.js";
import { type CheckedCommand, type Command, checkCommand } from "./commands.js";
import { History } from "./history.js";
import { Optimization, type Step, uncentered } from "./optimization.js";
import { type Round, Rounds } from "./rounds.js";
import { readSpec, type Spec } from "./spec.js";
import { writeCertificate } from "./weights.js";

const REMEMBERED_KEYS = 10_000;
/** Rough sizes, of a key and of the rounds and the history together. */
const KEY_BYTES = 100;
const PAST_POINTS_BYTES = 2 ** 19;

/** The commands of one step that took effect, and the state that was published after them. */
export interface LogEntry {
  readonly commands: Command[];
  readonly state: State;
}

export interface Applied {
  /** By command, why it was refused. */
  readonly errors: (WireError | undefined)[];
  readonly changed: boolean[];
  readonly state: State;
  readonly bytes: number;
}

/** One session as a fold over commands: synchronous, and without I/O. */
export class Session {
  readonly spec: Spec;
  readonly polytope: Polytope;
  readonly optimization: Optimization | undefined;
  readonly rounds: Rounds;
  readonly history: History;
  /** Two generations, so that forgetting old keys is one assignment. */
  keys = { recent: new Set<string>(), older: new Set<string>() };
  received = 0;
  best: (Incumbent & { version: number }) | undefined;
  state!: State;
  private readonly ballTest: BallTest | undefined;
  private arrived: Cut[] = [];
  /** Whether the commands since the last state call for a new version. */
  private moved = false;

  /** Has no state until `begin` or `adopt`. */
  constructor(
    readonly name: string,
    readonly given: SessionSpec,
  ) {
    const spec = readSpec(given);
    this.spec = spec;
    this.polytope = new Polytope(spec.box, spec);
    this.optimization = spec.objective && new Optimization(this.polytope, spec, spec.objective);
    this.ballTest = spec.radius === undefined ? undefined : new BallTest(this.polytope, spec.radius);
    this.rounds = new Rounds(spec.dimension);
    this.history = new History(spec.dimension);
    for (const equality of spec.equalities) this.polytope.add(equality);
  }

  get bytes(): number {
    const bookkeeping = KEY_BYTES * (this.keys.recent.size + this.keys.older.size) + PAST_POINTS_BYTES;
    return bookkeeping + this.polytope.bytes + (this.ballTest?.bytes ?? 0) + (this.optimization?.minimizer.bytes ?? 0);
  }

  begin(): this {
    const { polytope, spec } = this;
    this.recenter();
    const { start } = spec;
    if (!start || polytope.status !== "centered") return this.publish(0, this.nextStep());
    const unmet = spec.equalities.find((equality) => polytope.removes(equality, start));
    if (unmet) throw invalidField("start", `does not meet equalities[${unmet.id}]`);
    return this.publish(0, { status: "open", ask: uncentered(polytope, start) });
  }

  /** Takes in each command whole or not at all, then recenters once. */
  apply(commands: readonly Command[]): Applied {
    const changed = commands.map(() => false);
    const errors = commands.map((command, k) => {
      if (command.key !== undefined && (this.keys.recent.has(command.key) || this.keys.older.has(command.key)))
        return undefined;
      let prepared: [CheckedCommand, Round | undefined];
      try {
        const checked = checkCommand(command, this.spec, this.received);
        prepared = [checked, this.roundFor(command, checked)];
      } catch (error) {
        return toWireError(error);
      }
      this.absorb(command, ...prepared);
      changed[k] = true;
      return undefined;
    });
    if (this.moved) {
      this.recenter();
      this.publish(this.state.version + 1, this.nextStep());
    } else if (changed.includes(true))
      this.state = { ...this.state, ...this.progressOfRound(this.state.version, this.state.status) };
    return { errors, changed, state: this.state, bytes: this.bytes };
  }

  /** Takes in a logged step without repeating its arithmetic, whose rounding may differ on this machine. */
  replay({ commands, state }: LogEntry): void {
    let hasEquality = false;
    for (const command of commands) {
      const checked = checkCommand(command, this.spec, this.received);
      hasEquality ||= checked.cuts.some(isEquality);
      this.absorb(command, checked, this.roundFor(command, checked));
    }
    this.adopt(state);
    // Whether a later cut removes a point depends on the equalities, which take effect at a recentering.
    if (hasEquality) this.recenter();
  }

  adopt(state: State): void {
    this.state = state;
    this.moved = false;
    if (!this.rounds.get(state.version)) this.rounds.open(state.version, Float64Array.from(state.center));
    if (state.status === "infeasible") this.polytope.status = "empty";
    this.history.record(state);
    this.optimization?.adopt(state);
  }

  remember(key: string): void {
    if (this.keys.recent.size === REMEMBERED_KEYS) this.keys = { recent: new Set(), older: this.keys.recent };
    this.keys.recent.add(key);
  }

  /** `hint` is a point that may be close to the polytope's center. */
  recenter(hint?: Float64Array): void {
    this.polytope.recenter(hint);
    this.ballTest?.update(this.arrived);
    this.arrived = [];
  }

  private roundFor({ version, point }: Command, { cuts, evaluations }: CheckedCommand): Round | undefined {
    if (version === undefined) return undefined;
    if (version > this.state.version) {
      throw new CutstreamError(
        "unknown_version",
        `version: ${version} is ahead of the session, which is at ${this.state.version}`,
        { field: "version" },
      );
    }
    const round = this.rounds.get(version);
    if (point && round?.point.some((y, j) => y !== point[j]))
      throw invalidField("point", `is not the center of version ${version}`);
    if (point?.some((y, j) => !(y >= this.spec.box.lower[j] && y <= this.spec.box.upper[j])))
      throw invalidField("point", "is outside the box");
    if (round || (cuts.length > 0 && evaluations.length === 0)) return round;
    if (point) return this.rounds.open(version, Float64Array.from(point));
    throw new CutstreamError(
      "version_expired",
      `version: the point of version ${version} is forgotten; send the answer again with it as "point"`,
      { field: "version" },
    );
  }

  private absorb(
    { key, version }: Command,
    { cuts, evaluations, oracle }: CheckedCommand,
    round: Round | undefined,
  ): void {
    if (key !== undefined) this.remember(key);
    for (const cut of cuts) this.addCut(cut);
    if (version !== undefined && cuts.length > 0 && this.isBest(version, round)) this.best = undefined;
    if (!round) return;
    for (const evaluation of evaluations) {
      const minorant = createMinorant(evaluation, round.point, round.version);
      this.optimization?.minimizer.addMinorant(minorant);
      round.ceilings.set(
        evaluation.component,
        Math.min(minorant.ceiling, round.ceilings.get(evaluation.component) ?? Infinity),
      );
    }
    if (cuts.length > 0) round.outcome = "rejected";
    if (round.outcome !== "pending") return;
    round.accepted.add(oracle);
    if (
      round.accepted.size === this.spec.oracles.length &&
      round.ceilings.size === (this.spec.objective?.components ?? 0)
    )
      this.complete(round);
  }

  /** The best point outlives its round, and may be the center of later versions too. */
  private isBest(version: number, round: Round | undefined): boolean {
    const { best } = this;
    if (!best) return false;
    return best.version === version || (round?.point.every((y, j) => y === best.point[j]) ?? false);
  }

  private addCut(cut: Cut): void {
    this.polytope.add(cut);
    this.optimization?.minimizer.addCut(cut);
    if (this.ballTest) this.arrived.push(cut);
    if (this.best && this.polytope.removes(cut, this.best.point)) this.best = undefined;
    this.received++;
    this.moved = true;
  }

  private complete(round: Round): void {
    const { optimization } = this;
    const { point, version } = round;
    round.outcome = "complete";
    if (this.state.status === "infeasible" || this.polytope.violatedAt(point).length > 0) return;
    if (!optimization) {
      this.moved ||= !this.best;
      this.best ??= { point, version, value: 0 };
      return;
    }
    let value = dot(optimization.objective.linear, point);
    for (const ceiling of round.ceilings.values()) value += ceiling;
    const improves = !this.best || value < this.best.value;
    if (improves) this.best = { point, version, value };
    optimization.fruitlessRounds = improves ? 0 : optimization.fruitlessRounds + 1;
    optimization.minimizer.accept(point, value);
    this.moved = true;
  }

  private nextStep(): Step {
    const { polytope, best, optimization } = this;
    if (polytope.status === "empty") return { status: "infeasible" };
    const ask = polytope.status === "centered" ? { point: polytope.center, decrement: polytope.decrement } : undefined;
    if (best) return optimization ? optimization.step(best) : { status: "feasible", ask };
    if (this.ballTest?.tooThin || this.state?.status === "too_thin") return { status: "too_thin", ask };
    return ask ? { status: "open", ask } : { status: "stalled", reason: "precision" };
  }

  private publish(version: number, { status, ask, reason }: Step): this {
    const { polytope, optimization } = this;
    if (status === "infeasible") this.best = undefined;
    const { best } = this;
    const previous: State | undefined = this.state;
    const point = ask?.point ?? Float64Array.from(previous?.center ?? polytope.center);
    this.rounds.open(version, point);
    const state: State = {
      session: this.name,
      version,
      status,
      center: toArray(point),
      decrement: ask?.decrement ?? previous?.decrement ?? 0,
      potential: polytope.potential,
      cuts: { received: this.received, active: polytope.activeCount, parked: polytope.parkedCount },
      ...this.progressOfRound(version, status),
    };
    if (best)
      state.best = optimization
        ? { point: toArray(best.point), value: optimization.reportedValue(best) }
        : { point: toArray(best.point) };
    if (optimization) Object.assign(state, optimization.describe(best, status));
    if (status === "infeasible") state.certificate = previous?.certificate ?? writeCertificate(polytope.proof ?? []);
    if (reason) state.reason = reason;
    this.state = state;
    this.history.record(state);
    this.moved = false;
    return this;
  }

  private progressOfRound(version: number, status: State["status"]): Pick<State, "awaiting" | "evaluated"> {
    const round = this.rounds.get(version);
    const awaiting = status === "open" ? this.spec.oracles.filter((oracle) => !round?.accepted.has(oracle)) : [];
    return this.optimization ? { awaiting, evaluated: round?.ceilings.size ?? 0 } : { awaiting };
  }
}
