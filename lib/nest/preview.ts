import type { DynamicModule, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { INSPECTION, type Inspected, type Inspection } from './inspection.js';

export type RootModule = Type | DynamicModule;

const WAYS_TO_START = ['create', 'createApplicationContext', 'createMicroservice'] as const;

/** Deploys an application without wiring or building it. Undefined when it does not import `CdiModule.forRoot()`. */
export async function preview(root: RootModule, options: Inspection['options']): Promise<Inspected | undefined> {
  class InspectionModule {}
  const outcome: { inspected?: Inspected } = {};
  const inspection: Inspection = {
    options,
    receive(inspected) {
      outcome.inspected = inspected;
      // Nest would go on to run the hooks of modules that ask for it even in a preview, such as GraphQL's.
      throw new Error('The inspection is complete.');
    },
  };
  try {
    await NestFactory.createApplicationContext(
      { module: InspectionModule, imports: [root], providers: [{ provide: INSPECTION, useValue: inspection }] },
      // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest declares its options as a class
      { preview: true, abortOnError: false, logger: false },
    );
  } catch (error) {
    if (!outcome.inspected) throw error;
  }
  if (!outcome.inspected) return undefined;
  const { deployment } = outcome.inspected;
  const archives = deployment.archives.filter(({ type }) => type !== InspectionModule);
  const beans = deployment.beans.filter(({ archive }) => archive.type !== InspectionModule);
  return { ...outcome.inspected, deployment: { ...deployment, archives, beans } };
}

/** Runs `load`, and rejects with `refusal` if the code that it loads tries to start an application. */
export async function withoutStarting<T>(load: () => Promise<T>, refusal: Error): Promise<T> {
  const attempt = { isMade: false };
  const refused = new Promise<never>((_, reject) => {
    const refuse = () => {
      attempt.isMade = true;
      reject(refusal);
      // The caller's code must not go on, to its error handling either.
      return new Promise(() => undefined);
    };
    for (const way of WAYS_TO_START) Object.defineProperty(NestFactory, way, { value: refuse, configurable: true });
  });
  try {
    return await Promise.race([refused, load()]);
  } finally {
    if (!attempt.isMade) for (const way of WAYS_TO_START) Reflect.deleteProperty(NestFactory, way);
  }
}
