// The flags that `serve` and `worker` share.
import { InvalidArgumentError, Option } from "commander";
import { LEASE_SECONDS, LOG_LEVELS } from "../protocol/constants.js";
import type { Limits } from "../protocol/limits.js";
import { numberFrom, positiveNumber } from "./options.js";

export function limitOption(names: readonly string[]): Option {
  const parse = (text: string, earlier: Partial<Limits> = {}): Partial<Limits> => {
    const [name, value = ""] = text.split("=");
    if (!names.includes(name)) throw new InvalidArgumentError(`The limits are ${names.join(", ")}.`);
    return { ...earlier, [name]: positiveNumber(value) };
  };
  return new Option("--limit <name=value>", "change a limit; may be repeated").argParser(parse);
}

export const logLevelOption = () =>
  new Option("--log-level <level>", "for the JSON lines on standard error").choices(LOG_LEVELS).default("info");

export const redisOption = (description: string) => new Option("--redis <url>", description).env("CUTSTREAM_REDIS");

export const leaseOption = (description: string) =>
  new Option("--lease-seconds <seconds>", `${description} (default: ${LEASE_SECONDS.usual})`).argParser(
    numberFrom(LEASE_SECONDS.least, { most: LEASE_SECONDS.most }),
  );
