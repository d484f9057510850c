import { addScaled, dot, sum } from "../../src/linalg/vector.js";
import { built } from "../built.js";
import { loadHighs } from "../highs.js";
import { vector } from "../support.js";
import { gapIsClosed, type Problem, type Trace } from "./problems.js";

export type Method = (problem: Problem, hasTime: () => boolean) => Promise<Trace>;

const highs = await loadHighs();

export const cutstream: Method = async ({ start, lower, upper, evaluate }, hasTime) => {
  const client = await built.embed({ sessionThreads: 0 });
  const objective = { components: evaluate(start).length };
  const session = await client.open("bench", { dimension: start.length, lower, upper, start, objective });
  const values: number[] = [];
  let { state } = session;
  while (state.status === "open" && hasTime()) {
    const evaluations = evaluate(state.center).map((piece, component) => ({ component, ...piece }));
    values.push(sum(evaluations.map(({ value }) => value)));
    state = await session.answer(state, evaluations);
  }
  await client.close();
  return { values, proved: state.status === "optimal" };
};

/** The next point minimises the model, with one variable for each component. The simplex method starts from its last basis. */
export const kelley: Method = async ({ start, lower, upper, evaluate }, hasTime) => {
  const n = start.length;
  const model = highs.createModel();
  model.options.set("output_flag", false);
  model.addVars(lower, upper);
  for (const _ of evaluate(start)) model.addCol(1, -Infinity, Infinity, { indices: [], values: [] });
  const values: number[] = [];
  let [x, best, bound] = [start, Infinity, -Infinity];
  while (!gapIsClosed(best, bound) && hasTime()) {
    const pieces = evaluate(x);
    values.push(sum(pieces.map(({ value }) => value)));
    best = Math.min(best, values[values.length - 1]);
    for (const [k, { value, subgradient }] of pieces.entries()) {
      const indices = vector(n, (j) => j).filter((j) => subgradient[j] !== 0);
      model.addRow(-Infinity, dot(subgradient, x) - value, {
        indices: [...indices, n + k],
        values: [...indices.map((j) => subgradient[j]), -1],
      });
    }
    model.run();
    if (model.getModelStatus() !== highs.constants.modelStatus.optimal) break;
    [x, bound] = [Array.from(model.getSolution().colValue.slice(0, n)), model.getObjectiveValue()];
  }
  model.dispose();
  return { values, proved: gapIsClosed(best, bound) };
};

/** Deep cuts on the ellipsoid {x + B·u : |u| ≤ 1}, which starts around the box. Only points in the box count as calls. */
export const ellipsoid: Method = async ({ lower, upper, evaluate }, hasTime) => {
  const n = lower.length;
  const x = Float64Array.from(lower, (low, j) => (low + upper[j]) / 2);
  const axes = lower.map((low, i) => x.map((_, j) => (i === j ? (Math.sqrt(n) * (upper[i] - low)) / 2 : 0)));
  const values: number[] = [];
  let [best, bound] = [Infinity, -Infinity];
  while (!gapIsClosed(best, bound) && hasTime()) {
    const outside = x.findIndex((entry, j) => entry < lower[j] || entry > upper[j]);
    const normal = new Float64Array(n);
    let value: number | undefined;
    if (outside >= 0) normal[outside] = Math.sign(x[outside] - lower[outside]);
    else {
      const pieces = evaluate(Array.from(x));
      for (const { subgradient } of pieces) addScaled(normal, 1, Float64Array.from(subgradient));
      value = sum(pieces.map((piece) => piece.value));
      values.push(value);
      best = Math.min(best, value);
    }
    const along = axes.map((axis) => dot(axis, normal));
    const width = Math.sqrt(dot(along, along));
    if (value !== undefined) bound = Math.max(bound, value - width);
    const depth =
      (value === undefined ? Math.max(lower[outside] - x[outside], x[outside] - upper[outside]) : value - best) / width;
    if (!(depth < 1)) break;
    const direction = new Float64Array(n);
    for (const [i, axis] of axes.entries()) addScaled(direction, along[i] / width, axis);
    addScaled(x, -(1 + n * depth) / (n + 1), direction);
    const [across, ahead] = [n * Math.sqrt((1 - depth ** 2) / (n * n - 1)), (n * (1 - depth)) / (n + 1)];
    for (const [i, axis] of axes.entries()) {
      const share = ((ahead - across) * along[i]) / width;
      for (let j = 0; j < n; j++) axis[j] = across * axis[j] + share * direction[j];
    }
  }
  return { values, proved: gapIsClosed(best, bound) };
};
