import type { Subscription } from "rxjs";
import type { Progress } from "../../typescript/index.js";
import { Chart, type ChartSpec } from "../chart.js";

const along = { label: "iteration", of: ({ iteration }: Progress) => iteration };

export function jobCharts(lifetime: Subscription): Chart<Progress>[] {
  const specs: ChartSpec<Progress>[] = [
    {
      title: "Residuals",
      along,
      lines: [
        { label: "primal", of: ({ primalResidual }) => primalResidual },
        { label: "dual", of: ({ dualResidual }) => dualResidual },
        { label: "gap", of: ({ gap }) => gap },
      ],
      logarithmic: true,
    },
    { title: "Objective", along, lines: [{ label: "objective", of: ({ objective }) => objective }] },
    { title: "Potential", along, lines: [{ label: "potential", of: ({ potential }) => potential }] },
  ];
  return specs.map((spec) => new Chart({ ...spec, height: 260 }, lifetime));
}

/** A job that starts over counts from the beginning again, and a chart needs a rising axis. */
export function latestRun(progress: Progress[]): Progress[] {
  const start = progress.findLastIndex(({ iteration }, k) => k > 0 && iteration < progress[k - 1].iteration);
  return progress.slice(Math.max(0, start));
}
