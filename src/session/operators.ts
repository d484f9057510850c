import { concatMap, defer, filter, type MonoTypeOperatorFunction, type OperatorFunction } from "rxjs";

/**
 * Processes one batch at a time. A batch is everything that arrived while the previous one was at work, or during the
 * same turn of the event loop. While items come one to a turn, they do not wait for its end.
 */
export function inBatches<Item, Outcome>(
  process: (batch: Item[]) => Promise<Outcome>,
): OperatorFunction<Item, Outcome> {
  return (items) =>
    defer(() => {
      const waiting: Item[] = [];
      let crowded = true;
      let endOfTurn: Promise<void> | undefined;
      const gatherAndProcess = async () => {
        const isSecondInTurn = endOfTurn !== undefined;
        endOfTurn ??= new Promise(setImmediate).then(() => {
          endOfTurn = undefined;
        });
        await ((crowded || isSecondInTurn) && endOfTurn);
        crowded = isSecondInTurn || waiting.length > 1;
        return process(waiting.splice(0));
      };
      return items.pipe(
        filter((item) => waiting.push(item) === 1),
        concatMap(gatherAndProcess),
      );
    });
}

/** Delivers one value at a time. Of those that come meanwhile only the latest is kept, so the last always arrives. */
export function deliverLatest<Value>(deliver: (value: Value) => Promise<void>): MonoTypeOperatorFunction<Value> {
  return (values) =>
    defer(() => {
      const waiting: Value[] = [];
      return values.pipe(
        filter((value) => waiting.splice(0, 1, value).length === 0),
        concatMap(async () => {
          const [latest] = waiting.splice(0);
          await deliver(latest);
          return latest;
        }),
      );
    });
}
