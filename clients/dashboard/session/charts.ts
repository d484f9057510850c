import type { Subscription } from "rxjs";
import type { Milestone } from "../../../src/protocol/session.js";
import { Chart, type ChartSpec } from "../chart.js";

const along = { label: "version", of: ({ version }: Milestone) => version };

export function gapOf(best: number | undefined, bound: number | undefined): number | undefined {
  return best === undefined || bound === undefined ? undefined : Math.abs(best - bound);
}

/** The potential first, then the charts that need an objective. */
export function sessionCharts(lifetime: Subscription): Chart<Milestone>[] {
  const specs: ChartSpec<Milestone>[] = [
    { title: "Potential", along, lines: [{ label: "potential", of: ({ potential }) => potential }], height: 110 },
    {
      title: "Best value and bound",
      along,
      lines: [
        { label: "best", of: ({ best }) => best },
        { label: "bound", of: ({ bound }) => bound },
      ],
    },
    { title: "Gap", along, lines: [{ label: "gap", of: ({ best, bound }) => gapOf(best, bound) }], logarithmic: true },
  ];
  return specs.map((spec) => new Chart(spec, lifetime));
}
