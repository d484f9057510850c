import type { Subscription } from "rxjs";
import type { Milestone } from "../../../src/protocol/session.js";
import { Chart, type ChartSpec } from "../chart.js";

const along = { label: "version", of: ({ version }: Milestone) => version };

type Standing = Pick<Milestone, "lowerBound" | "upperBound"> & { best?: { value?: number } };

const boundOf = ({ lowerBound, upperBound }: Standing) => lowerBound ?? upperBound;

export function gapOf(standing: Standing): number | undefined {
  const [best, bound] = [standing.best?.value, boundOf(standing)];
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
        { label: "best", of: ({ best }) => best?.value },
        { label: "bound", of: boundOf },
      ],
    },
    { title: "Gap", along, lines: [{ label: "gap", of: gapOf }], logarithmic: true },
  ];
  return specs.map((spec) => new Chart(spec, lifetime));
}
