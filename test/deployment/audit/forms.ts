import { Injectable, Scope } from '@nestjs/common';
import { CdiModule } from 'nestjs-cdi';
import type { Setup } from '../../support/boot.js';

/** One way to provide a class. `token` finds the result, and is the class itself by default. */
export type Form = (type) => Setup & { token?; isLazy?: boolean };

/** Like Prisma's client, it hides its prototype. */
const proxied = (object) => new Proxy(object, { getPrototypeOf: () => Object.prototype });

const own =
  (recipe): Form =>
  (type) => ({ providers: [{ provide: type, ...recipe(type) }] });
const named =
  (recipe): Form =>
  (type) => ({ token: 'it', providers: [{ provide: 'it', ...recipe(type) }] });

const overriding =
  (override): Form =>
  (type) => {
    @Injectable()
    class Original {}
    return {
      token: Original,
      providers: [Original],
      customize: (builder) => override(builder.overrideProvider(Original), type),
    };
  };

export const forms = {
  class: (type) => ({ providers: [type] }),
  'forFeature({ beans })': (type) => ({ imports: [CdiModule.forFeature({ beans: [type] })] }),
  'useClass, named': named((type) => ({ useClass: type })),
  'useClass, transient': own((type) => ({ useClass: type, scope: Scope.TRANSIENT })),
  useValue: own((type) => ({ useValue: new type() })),
  'useValue, named': named((type) => ({ useValue: new type() })),
  'useValue, promised': own((type) => ({ useValue: Promise.resolve(new type()) })),
  // Nest waits for a promise only if something injects it.
  'useValue, promised and named': (type) => ({
    token: 'it',
    providers: [
      { provide: 'it', useValue: Promise.resolve(new type()) },
      { provide: 'user', useFactory: () => 0, inject: ['it'] },
    ],
  }),
  'useValue, promised, named and not injected': named((type) => ({ useValue: Promise.resolve(new type()) })),
  'useValue, a proxy': own((type) => ({ useValue: proxied(new type()) })),
  'useValue, a named proxy': named((type) => ({ useValue: proxied(new type()) })),
  useFactory: own((type) => ({ useFactory: () => new type() })),
  'useFactory, named': named((type) => ({ useFactory: async () => new type() })),
  'useFactory, a thenable': own((type) => ({ useFactory: () => ({ then: (resolve) => resolve(new type()) }) })),
  'useFactory, a named thenable': named((type) => ({ useFactory: () => ({ then: (resolve) => resolve(new type()) }) })),
  'useFactory, a proxy': own((type) => ({ useFactory: () => proxied(new type()) })),
  'useFactory, a named proxy': named((type) => ({ useFactory: () => proxied(new type()) })),
  useExisting: (type) => ({ token: 'it', providers: [type, { provide: 'it', useExisting: type }] }),
  'lazy module': (type) => ({ providers: [type], isLazy: true }),
  'override, useClass': overriding((override, type) => override.useClass(type)),
  'override, useValue': overriding((override, type) => override.useValue(new type())),
  'override, useFactory': overriding((override, type) => override.useFactory({ factory: () => new type() })),
} satisfies Record<string, Form>;
