export function formatNumber(value: number | null | undefined, digits = 6): string {
  if (value === undefined || value === null) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-3 && size < 10 ** Math.max(6, digits));
  return (plain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replaceAll("-", "−");
}

/** With just the digits that tell apart ticks which are `step` apart. */
export function formatTick(value: number, step: number): string {
  if (Math.abs(value) < step / 2) return "0";
  return formatNumber(value, Math.min(16, 2 + Math.max(0, Math.ceil(Math.log10(Math.abs(value) / step)))));
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function sentence(words: string): string {
  return `${words.charAt(0).toUpperCase()}${words.slice(1)}.`;
}
