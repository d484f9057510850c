/** Skips a test whose tool is missing, and says why. CI installs every tool, so there it fails instead. */
export function needs(context, available, reason) {
  if (available) return;
  if (process.env.CI) throw new Error(`CI must not skip a test, but ${reason}`);
  console.warn(`Skipped "${context.task.name}": ${reason}.`);
  context.skip(reason);
}
