/** Lua for Redis's own time in milliseconds, so that no two machines' clocks are ever compared. */
export const NOW = `
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** The first line of a script that must run even when Redis is full, as it is needed to read or to make room. */
export const EVEN_WHEN_FULL = "#!lua flags=allow-oom";
