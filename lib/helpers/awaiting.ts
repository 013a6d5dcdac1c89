type AsyncFunction = (...args: never[]) => Promise<unknown>;

/**
 * Which of these running functions are awaiting the caller, however indirectly. It reads V8's asynchronous stack
 * trace, which needs no `AsyncLocalStorage`. That trace ends at a promise that several await, so it may miss some.
 * The functions are renamed, since a trace tells nothing but names.
 */
export async function awaitingThis<F extends AsyncFunction>(candidates: readonly F[]): Promise<F[]> {
  // The callers attach to this function's promise once it has paused, and those that return it take a tick more.
  await Promise.resolve().then(() => undefined);
  const nameAt = (index: number) => `awaiting-candidate-${index}`;
  candidates.forEach((candidate, index) => Object.defineProperty(candidate, 'name', { value: nameAt(index) }));
  const callers = new Set(namesOnStack());
  const awaiting = candidates.filter((_, index) => callers.has(nameAt(index)));
  for (const candidate of candidates) Object.defineProperty(candidate, 'name', { value: '' });
  return awaiting;
}

function namesOnStack(): (string | null)[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is only put back
  const { prepareStackTrace, stackTraceLimit } = Error;
  // With frozen intrinsics nothing can be set, and the stack stays text.
  Reflect.set(Error, 'stackTraceLimit', Infinity);
  Reflect.set(Error, 'prepareStackTrace', (_: Error, sites: NodeJS.CallSite[]) =>
    sites.map((site) => site.getFunctionName()),
  );
  const stack: unknown = new Error().stack;
  Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return Array.isArray(stack) ? (stack as (string | null)[]) : [];
}
