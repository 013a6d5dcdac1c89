import { beforeEach } from '@jest/globals';
import { Inject, Injectable, type Type } from '@nestjs/common';
import { Alternative, defineQualifier, defineStereotype, type BeanType } from 'nestjs-cdi';
import { named } from '../archives/support.js';
import { problemsOf, type Setup } from '../../support/boot.js';

export { moduleOf } from '../archives/support.js';

export const Mock = defineStereotype('Mock', [Alternative()]);
export const PayBy = defineQualifier<string>('PayBy');

/** What has happened since the test began. */
export const trace: string[] = [];
beforeEach(() => void (trace.length = 0));

export abstract class Payments {
  readonly id = this.constructor.name;
  constructor() {
    trace.push(this.id);
  }
}

/** A new injectable subclass, whose instances have its name as their `id` and leave it in the trace. */
export function subclass(parent: abstract new () => Payments, name: string, ...marks: ClassDecorator[]) {
  const type = named(name, class extends parent {});
  for (const mark of [Injectable(), ...marks]) mark(type);
  return type as Type<Payments>;
}

export const payments = (name: string, ...marks: ClassDecorator[]) => subclass(Payments, name, ...marks);

/** A new class whose constructor parameter asks for the type, and ends up in `got`. */
export function needs(type: BeanType, ...marks: ParameterDecorator[]): Type<{ got: any }> {
  @Injectable()
  class Consumer {
    constructor(@Inject(type as string) readonly got: any) {}
  }
  for (const mark of marks) mark(Consumer, undefined, 0);
  return Consumer;
}

export const ids = (beans: Iterable<{ id: string }>) => [...beans].map(({ id }) => id);

/** Every start-up problem as `[code] message`, on one line. */
export async function refusal(setup: Setup): Promise<string> {
  const problems = await problemsOf(setup);
  return problems.map(({ code, message }) => `[${code}] ${message.replace(/\s+/g, ' ')}`).join('\n');
}

/** Lets everything that is ready to run do so. */
export const turn = () => new Promise((resolve) => setImmediate(resolve));
