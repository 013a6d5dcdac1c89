import type { Contexts } from '../contexts/contexts.js';
import { ContextNotActiveError } from '../contexts/errors.js';
import type { ManagedInstance } from '../contexts/store.js';
import { scopedReference } from '../interception/scoped-reference.js';
import { unmanaged } from './container.js';

/** What `REQUEST` gives to a bean that outlives the request which built it: a reference to each caller's own. */
export function currentRequestReference(contexts: Contexts): ManagedInstance {
  // A job has a context, but no request.
  const peek = () => contexts.request && unmanaged(contexts.request.request ?? {});
  const locate = () => {
    const request = peek();
    if (request) return request;
    throw new ContextNotActiveError('REQUEST belongs to a request, and no request context is active here.');
  };
  const isActive = () => contexts.request !== undefined;
  return unmanaged(
    scopedReference({
      label: 'REQUEST',
      type: undefined,
      chains: undefined,
      locate,
      peek,
      isActive,
      isStarting: () => false,
    }),
  );
}
