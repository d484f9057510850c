import { printHeader, printRow } from "../support.js";
import { cutstream, ellipsoid, kelley } from "./methods.js";
import { classicProblems, problemInFile } from "./problems.js";

/** Oracle calls and seconds until the gap is proved to be within 1e-6. */
export async function compare(files: string[], limit: number): Promise<void> {
  const problems = [...classicProblems(), ...(await Promise.all(files.map(problemInFile)))];
  const methods = [cutstream, kelley, ellipsoid];
  const within = (seconds: number) => {
    const end = performance.now() + 1000 * seconds;
    return () => performance.now() < end;
  };
  for (const method of methods) await method(problems[0], within(1));
  printHeader("Problem", "m", "Ours: calls, seconds", "Kelley", "Ellipsoid");
  for (const problem of problems) {
    const cells: string[] = [];
    for (const method of methods) {
      const started = performance.now();
      const { values, proved } = await method(problem, within(limit));
      const seconds = ((performance.now() - started) / 1000).toFixed(2);
      cells.push(proved ? `${values.length}, ${seconds}` : `unproved after ${values.length}, ${seconds}`);
    }
    printRow(problem.name, problem.start.length, ...cells);
  }
}
