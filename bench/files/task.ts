export interface Task {
  readonly path: string;
  readonly limit: number;
  readonly basis: boolean;
}

export interface Outcome {
  /** "optimal", "infeasible" or "unbounded" if the solver gave a verdict. */
  readonly status: string;
  readonly objective?: number | null;
  readonly iterations?: number;
  readonly seconds: number;
  readonly mebibytes?: number;
}

export interface Solver {
  readonly name: string;
  isInstalled(): boolean;
  run(task: Task): Promise<Outcome>;
  stop?(): void;
}
