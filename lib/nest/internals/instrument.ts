import type { NestContainer } from '@nestjs/core';
import { noteInstrumented } from '../../helpers/instrumented.js';
import { patch, type PatchName } from './patch-list.js';

type Options = { readonly instrument?: object } | undefined;

const watched = new WeakSet<object>();

function watch(holder: object, name: PatchName): void {
  // Early versions of Nest 11 know no such option.
  if (watched.has(holder) || typeof Reflect.get(holder, 'instanceDecorator') !== 'function') return;
  watched.add(holder);
  patch(holder, name, (_, decorate, object: unknown) => {
    const wrapper = decorate();
    noteInstrumented(wrapper, object);
    return wrapper;
  });
}

/** Call it before any provider is registered, which is when Nest wraps a value. Injectors made later copy the patch. */
export function watchInstrument(container: NestContainer): void {
  const options = container.contextOptions as Options;
  if (!options?.instrument) return;
  if (Object.isFrozen(options.instrument) && !Reflect.set(options, 'instrument', { ...options.instrument })) return;
  watch(options.instrument, 'instrument.instanceDecorator');
}

/** The injector of start-up took its copy of the option before the scan. */
export function watchInjector(container: NestContainer, injector: object): void {
  if ((container.contextOptions as Options)?.instrument) watch(injector, 'Injector.instanceDecorator');
}
