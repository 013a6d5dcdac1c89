import { nameOf, type Token } from '../../annotations/bean-type.js';
import { locate } from '../../deployment/labels.js';
import { isShared, type Bean } from '../../deployment/model.js';
import { deploymentErrorOf } from '../../deployment/problems/problem.js';
import { survivorsOf } from '../../deployment/resolution/ranking.js';
import { uninstrumented } from '../../helpers/instrumented.js';
import { targetOf } from '../../interception/target.js';
import type { Application } from '../../nest/application.js';
import type { Library } from './adapter.js';
import { hasMembers } from './client-shape.js';
import type { CdiDatabaseOptions } from '../../transactions/options.js';

export function invalidDatabase(summary: string, fix: string, details?: Record<string, string[]>): Error {
  return deploymentErrorOf([{ code: 'invalid-database', summary, fix, details }]);
}

/** The application's client, from whichever module provides it. It is boxed, since a client may have a `then`. */
export async function findClient(
  application: Application,
  library: Library,
  options: CdiDatabaseOptions,
): Promise<{ readonly client: object; readonly bean: Bean }> {
  const beans = providersOf(application, library, options);
  const [bean] = beans;
  if (!bean) throw notProvided(library, options.client as Token | undefined);
  const scoped = beans.find((candidate) => !isShared(candidate));
  if (scoped) {
    throw invalidDatabase(
      `The client of ${library.module}, ${locate(scoped)}, is not a singleton, so there is no one client to join.`,
      'Make it a singleton. For a client that differs by request, write a TransactionDriver.',
    );
  }
  const clients = new Set<unknown>();
  for (const each of beans) {
    const { value } = await application.transactions.instanceOf(each);
    // An intercepted client's own methods query through the instance, and not through its reference.
    clients.add(targetOf(value)?.instance ?? uninstrumented(value));
  }
  if (clients.size > 1) {
    throw invalidDatabase(
      `${library.module} found ${clients.size} clients. Each has connections of its own, so only one could join a transaction.`,
      'Provide the client in one module, and export it to the others. If they are different databases, give each a token of its own, and a database module with that client.',
      { Found: beans.map(locate) },
    );
  }
  const [client] = clients;
  if (hasMembers(client, library.members)) return { client: client as object, bean };
  const missing = library.members.filter((member) => !hasMembers(client, [member]));
  throw invalidDatabase(
    `The client of ${library.module}, ${locate(bean)}, is not ${library.clientName}: it has no ${missing.join(' or ')}.`,
    `Give client the token of ${library.clientName}, or import the module for the library that this one belongs to.`,
  );
}

function providersOf({ deployment }: Application, library: Library, { client, name }: CdiDatabaseOptions): Bean[] {
  // The class is known by its shape. An import could give another copy of it, as ESM and CommonJS each have their own.
  const isClientClass = (type: Token) => typeof type === 'function' && hasMembers(type.prototype, library.members);
  const tokens = client
    ? [client as Token]
    : [...new Set(deployment.beans.flatMap(({ types }) => types))].filter(isClientClass);
  const all = new Set(
    tokens.flatMap((token) => deployment.resolver.matches({ token, qualifiers: [], from: undefined })),
  );
  const named = preferring([...all], (bean) => bean.name === name);
  const survivors = survivorsOf(named, undefined);
  const isSubclass = ({ provider: { token } }: Bean) =>
    survivors.some(({ provider }) => isClientClass(provider.token) && isDerived(token, provider.token));
  return preferring(survivors, (bean) => !isSubclass(bean));
}

const isDerived = (token: Token, base: Token): boolean =>
  typeof token === 'function' && Object.prototype.isPrototypeOf.call(base, token);

function preferring(beans: readonly Bean[], isBetter: (bean: Bean) => boolean): Bean[] {
  return beans.some(isBetter) ? beans.filter(isBetter) : [...beans];
}

function notProvided(library: Library, client: Token | undefined): Error {
  const { module, clientName } = library;
  if (client) {
    return invalidDatabase(
      `The client option of ${module} names ${nameOf(client)}, which no module provides.`,
      `Give it the token by which your services inject ${clientName}, and import the module that provides that.`,
    );
  }
  return invalidDatabase(
    `${module} needs ${clientName}, and no module provides one under its class.`,
    `If yours has another token, name it: ${module}.forRoot({ client: TOKEN }).\nIf there is none yet, run npm install ${library.package}, and provide one.`,
  );
}
