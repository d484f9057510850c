import type { z } from "zod";
import { type State, sessionParams, sessionResults } from "./session.js";

export const paramsOf = { ...sessionParams };
export const resultOf = { ...sessionResults };

export type Method = keyof typeof paramsOf;
export type Params<Name extends Method> = z.infer<(typeof paramsOf)[Name]>;
export type Result<Name extends Method> = z.infer<(typeof resultOf)[Name]>;

export type Notification =
  { method: "session.update"; params: State } | { method: "session.deleted"; params: { session: string } };
