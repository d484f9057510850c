// Writes docs/protocol.schema.json from the schemas that the server checks with. With --print, prints it instead.
import { writeFileSync } from "node:fs";
import { z } from "zod";
import { ERROR_KINDS } from "../src/protocol/errors.js";
import { notificationOf, paramsOf, resultOf } from "../src/protocol/methods.js";

const jsonrpc = z.literal("2.0");
const id = z.union([z.string(), z.number(), z.null()]);

/** Gives each schema a name under `$defs`, such as `session.open.params`. */
function named(schemas: Record<string, z.ZodType>, suffix: string): [string, z.ZodType][] {
  return Object.entries(schemas).map(([method, schema]) => [method, schema.meta({ id: `${method}.${suffix}` })]);
}

const requests = named(paramsOf, "params").map(([method, params]) =>
  z.strictObject({
    jsonrpc,
    id: id.optional(),
    method: z.literal(method),
    params: params.safeParse({}).success ? params.nullish() : params,
  }),
);
const notifications = named(notificationOf, "params").map(([method, params]) =>
  z.strictObject({ jsonrpc, method: z.literal(method), params }),
);
const result = z.union(named(resultOf, "result").map(([, schema]) => schema));
const error = z
  .object({
    code: z.int(),
    message: z.string(),
    data: z.object({
      kind: z.enum(ERROR_KINDS),
      field: z.string().optional(),
      limit: z.string().optional(),
      line: z.int().optional(),
    }),
  })
  .meta({ id: "Error" });

const request = z.union(requests).meta({ id: "Request" });
const response = z
  .union([z.strictObject({ jsonrpc, id, result }), z.strictObject({ jsonrpc, id, error })])
  .meta({ id: "Response" });
const notification = z.union(notifications).meta({ id: "Notification" });

const message = z.union([request, response, notification, z.array(request).min(1), z.array(response).min(1)]).meta({
  title: "Cutstream protocol, version 1",
  description: "One WebSocket message. $defs holds METHOD.params and METHOD.result for each method.",
});

// As inputs, results stay open to the fields that later releases add. The number arrays describe themselves.
const schema = z.toJSONSchema(message, { io: "input", unrepresentable: "any" });
const text = `${JSON.stringify(schema, null, 2)}\n`;
if (process.argv.includes("--print")) process.stdout.write(text);
else writeFileSync(new URL("../docs/protocol.schema.json", import.meta.url), text);
